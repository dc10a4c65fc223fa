"""Match gene names, however they are written."""

import re
from collections.abc import Iterable, Sequence
from itertools import product
from string import digits

from .panels import HUMAN_IDS

ENSEMBL = re.compile(r"ENS[A-Z]*[GT]\d+")
_VERSION = re.compile(r"(?<=\d)\.\d+(_\d+)?$")  # GENCODE adds a second number to ids that are mapped to GRCh37.

# These two patterns are for names in capitals.
_DATABASE_ID = (
    r"(?:ENS[A-Z]*[GT]\d{6,}(?:\.\d+(?:_\d{1,2}(?![^\W_]))?)?"  # This is Ensembl's id, with any version.
    r"|FBGN\d{7}|WBGENE\d{8}|(?:HGNC|MGI):\d+)"
)
_SYMBOL = r"(?!PAR_Y$)(?P<symbol>[^|]*[A-Z?][^|]*?)"

# A name may join an id and a symbol in these ways, which are tried in order.
# A number is an id only behind a bar, or in brackets after a space: l(2)gl and mir-34 are whole symbols.
_JOINED_FORMS = [
    re.compile(rf"(?P<id>{_DATABASE_ID})(?:\|[^|]*){{4}}\|{_SYMBOL}\|.*"),  # GENCODE names transcripts so.
    re.compile(rf"(?P<id>{_DATABASE_ID}|\d+)\s*\|\s*{_SYMBOL}"),  # 2099|ESR1
    re.compile(rf"(?P<id>{_DATABASE_ID}|\d+(?= ))\s*\({_SYMBOL}\)"),  # 2099 (ESR1)
    re.compile(rf"(?P<id>{_DATABASE_ID})[_: -]{_SYMBOL}"),  # ENSG00000091831_ESR1
    re.compile(rf"{_SYMBOL}\s*\|\s*(?P<id>{_DATABASE_ID}|\d+)"),  # ESR1|2099
    re.compile(rf"{_SYMBOL}\s*\((?P<id>{_DATABASE_ID}|(?<= \()\d+|\d{{3,}})\)"),  # ESR1 (2099)
    re.compile(rf"{_SYMBOL}[_: -](?P<id>{_DATABASE_ID})"),  # ESR1_ENSG00000091831
]
_NO_SYMBOL = "?"  # This stands in a joined name for a gene that has only an id.
_SYMBOL_OF_ID = {gene_id: symbol for symbol, gene_ids in HUMAN_IDS.items() for gene_id in gene_ids}

_ENTREZ_SPREAD = 3  # Row numbers leave few gaps, so numbers that pass this many times their count are Entrez ids.
_SEVERAL_GENES = 5  # With this many known genes, any list is one of genes.
_FEW_GENES = 2  # This many are enough if they are half of the list.


def match(symbols: Iterable[str], names: Sequence[str]) -> list[list[int]]:
    """Positions of each name among the symbols: as spelt if possible, else in another case, else by an attached id."""
    symbols = [symbol.strip() for symbol in symbols]
    by_spelling = _positions_by_key([symbol] for symbol in symbols)
    exact_matches = [by_spelling.get(name.strip(), []) for name in names]
    if all(exact_matches):
        return exact_matches
    loose_index = _LooseIndex(symbols)
    return [exact or loose_index.find(name.strip()) for name, exact in zip(names, exact_matches, strict=True)]


class _LooseIndex:
    """Finds a name among some symbols, none of which is spelt exactly like it."""

    def __init__(self, symbols: list[str]) -> None:
        numbers_are_ids = _numbers_are_entrez_ids(symbols)
        self.symbols = symbols
        self.case_matters = _case_matters(symbols)
        self.by_capitals = _positions_by_key([symbol.upper()] for symbol in symbols)
        self.by_alias = _positions_by_key(aliases(symbol, entrez=numbers_are_ids) for symbol in symbols)

    def find(self, name: str) -> list[int]:
        """The name's positions among the symbols, which may be none."""
        if name.upper() in self.by_capitals:
            return self._in_another_case(name)
        return self._by_id_or_symbol(name)

    def _in_another_case(self, name: str) -> list[int]:
        positions = self.by_capitals[name.upper()]
        spellings = {self.symbols[position] for position in positions}
        if len(spellings) > 1:
            return []
        spelling = spellings.pop()
        if self.case_matters and not name.isupper() and spelling[0].islower() != name[0].islower():
            return []
        return positions

    def _by_id_or_symbol(self, name: str) -> list[int]:
        """The symbols that share the name's id or, failing that, its symbol, unless their ids contradict it."""
        name_aliases = aliases(name)
        for alias in name_aliases:
            if alias in self.by_alias:
                return [
                    position
                    for position in self.by_alias[alias]
                    if not _ids_differ(name_aliases, aliases(self.symbols[position]))
                ]
        return []


def _numbers_are_entrez_ids(symbols: Sequence[str]) -> bool:
    """Whether the symbols that are plain numbers are Entrez ids, and not the numbers of a table's rows."""
    numbers = [int(symbol) for symbol in map(unversioned, symbols) if symbol.isascii() and symbol.isdigit()]
    return bool(numbers) and max(numbers) > _ENTREZ_SPREAD * len(numbers)


def _case_matters(symbols: Sequence[str]) -> bool:
    """Whether many symbols begin in each case, as the fly's do, in which ``dl`` and ``Dl`` are two genes."""
    # Mitochondrial genes and microRNAs begin in lower case in mammals too, so they do not count.
    n_lower_case = sum(symbol[:1].islower() and not symbol.startswith(("mt-", "hsa-")) for symbol in symbols)
    share_lower_case = n_lower_case / max(len(symbols), 1)
    return 0.1 < share_lower_case < 0.9


def _ids_differ(first_aliases: list[str], second_aliases: list[str]) -> bool:
    """Whether two names have ids from one database, and not the same id."""
    for first, second in product(first_aliases, second_aliases):
        same_prefix = first.rstrip(digits) == second.rstrip(digits)
        if first != second and same_prefix and is_id(first) and is_id(second):
            return True
    return False


def aliases(name: str, *, entrez: bool = True) -> list[str]:
    """What a name is made of, in capitals: an id without its version and a symbol, or a built-in id's symbol.

    Unless ``entrez``, a plain number is no id, and has no alias.
    """
    name = name.strip().upper()
    parts = _id_and_symbol(name)
    if parts:
        return parts
    name = unversioned(name)
    if name.isdigit() and not entrez:
        return []
    if name in _SYMBOL_OF_ID:
        return [name, _SYMBOL_OF_ID[name]]
    return [name]


def _id_and_symbol(name: str) -> list[str]:
    """The id and any symbol of a name that joins them. Any other name gives an empty list."""
    if name.isalnum():  # Most names have no separator, and need not be tried against each form.
        return []
    for form in _JOINED_FORMS:
        parts = form.fullmatch(name)
        if parts:
            gene_id = unversioned(parts["id"])
            symbol = parts["symbol"].strip()
            return [gene_id] if symbol == _NO_SYMBOL else [gene_id, symbol]
    return []


def unversioned(name: str) -> str:
    """An Ensembl id without its version, or an Entrez id without the ``.0`` that a float gave it."""
    if ENSEMBL.match(name) or re.fullmatch(r"\d+\.0", name):
        return _VERSION.sub("", name)
    return name


def is_id(name: str) -> bool:
    """Whether a name is a database's id, and not a symbol."""
    return name.isdigit() or bool(ENSEMBL.match(name) or re.fullmatch(_DATABASE_ID, name.upper()))


def look_like_genes(names: Iterable[object]) -> bool:
    """Whether several of the names are genes that the package knows, or Ensembl ids."""
    are_known = [_is_known_gene(str(name)) for name in names]
    n_known = sum(are_known)
    return n_known >= _SEVERAL_GENES or (n_known >= _FEW_GENES and n_known >= len(are_known) / 2)


def _is_known_gene(name: str) -> bool:
    return any(alias in HUMAN_IDS or ENSEMBL.match(alias) for alias in aliases(name, entrez=False))


def _positions_by_key(keys_of_each: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    """For each key, the positions of the items that have it."""
    positions: dict[str, list[int]] = {}
    for position, keys in enumerate(keys_of_each):
        for key in dict.fromkeys(keys):
            positions.setdefault(key, []).append(position)
    return positions
