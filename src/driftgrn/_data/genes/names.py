"""Match gene names, however they are written."""

import re
from collections.abc import Iterable, Sequence

from .panels import HUMAN_IDS

ENSEMBL = re.compile(r"ENS[A-Z]*[GT]\d+")
_VERSION = re.compile(r"(?<=\d)\.\d+(_\d+)?$")  # GENCODE adds a second number to ids that are mapped to GRCh37
_STABLE = r"(?:ENS[A-Z]*[GT]\d{6,}(?:\.\d+(?:_\d{1,2}(?![^\W_]))?)?|FBGN\d{7}|WBGENE\d{8}|(?:HGNC|MGI):\d+)"
_SYMBOL = r"(?!PAR_Y$)(?P<symbol>[^|]*[A-Z?][^|]*?)"
# A number is an id only behind a bar, or in brackets after a space: l(2)gl and mir-34 are whole symbols.
_ATTACHED = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<id>{_STABLE})(?:\|[^|]*){{4}}\|{_SYMBOL}\|.*",  # GENCODE's transcripts
        rf"(?P<id>{_STABLE}|\d+)\s*\|\s*{_SYMBOL}",
        rf"(?P<id>{_STABLE}|\d+(?= ))\s*\({_SYMBOL}\)",
        rf"(?P<id>{_STABLE})[_: -]{_SYMBOL}",
        rf"{_SYMBOL}\s*\|\s*(?P<id>{_STABLE}|\d+)",
        rf"{_SYMBOL}\s*\((?P<id>{_STABLE}|(?<= \()\d+|\d{{3,}})\)",
        rf"{_SYMBOL}[_: -](?P<id>{_STABLE})",
    )
]
_SYMBOL_OF = {name: symbol for symbol, ids in HUMAN_IDS.items() for name in ids}


def match(symbols: Iterable[str], names: Sequence[str]) -> list[list[int]]:
    """Positions of each name among the symbols: as spelt if possible, else in another case, else by an attached id."""
    symbols = [symbol.strip() for symbol in symbols]
    exact = _index([symbol] for symbol in symbols)
    found = [exact.get(name.strip(), []) for name in names]
    if all(found):
        return found
    numbers = [int(symbol) for symbol in map(unversioned, symbols) if symbol.isascii() and symbol.isdigit()]
    entrez = bool(numbers) and max(numbers) > 3 * len(numbers)  # row numbers leave few gaps
    by_alias, by_case = _index(aliases(symbol, entrez=entrez) for symbol in symbols), _case_matters(symbols)
    folded = _index([symbol.upper()] for symbol in symbols)

    def loosely(name: str) -> list[int]:
        if hits := folded.get(name.upper()):
            spellings = {symbols[hit] for hit in hits}
            other = by_case and not name.isupper() and symbols[hits[0]][0].islower() != name[0].islower()
            return [] if len(spellings) > 1 or other else hits
        own = aliases(name)
        hits = next((by_alias[alias] for alias in own if alias in by_alias), [])
        return [hit for hit in hits if not _ids_differ(own, aliases(symbols[hit]))]

    return [hits or loosely(name.strip()) for name, hits in zip(names, found, strict=True)]


def _case_matters(symbols: Sequence[str]) -> bool:
    """Whether many symbols begin in each case, as the fly's do, in which ``dl`` and ``Dl`` are two genes."""
    small = sum(symbol[:1].islower() and not symbol.startswith(("mt-", "hsa-")) for symbol in symbols)
    return 0.1 < small / max(len(symbols), 1) < 0.9


def _ids_differ(first: list[str], second: list[str]) -> bool:
    """Whether two names have ids of one kind, and not the same one."""
    return any(
        a != b and is_id(a) and is_id(b) and a.rstrip("0123456789") == b.rstrip("0123456789")
        for a in first
        for b in second
    )


def aliases(name: str, *, entrez: bool = True) -> list[str]:
    """What a name is made of, in capitals: an id without its version and a symbol, or a built-in id's symbol."""
    name = name.strip().upper()
    if not name.isalnum() and (found := next(filter(None, (form.fullmatch(name) for form in _ATTACHED)), None)):
        return [unversioned(found["id"]), *{found["symbol"].strip()} - {"?"}]
    if (name := unversioned(name)).isdigit() and not entrez:
        return []
    return [name, _SYMBOL_OF[name]] if name in _SYMBOL_OF else [name]


def unversioned(name: str) -> str:
    """An Ensembl id without its version, or an Entrez id without the ``.0`` that a float gave it."""
    return _VERSION.sub("", name) if ENSEMBL.match(name) or re.fullmatch(r"\d+\.0", name) else name


def is_id(name: str) -> bool:
    """Whether a name is an database's id, and not a symbol."""
    return name.isdigit() or bool(ENSEMBL.match(name) or re.fullmatch(_STABLE, name.upper()))


def look_like_genes(names: Iterable[object]) -> bool:
    """Whether several of the names are genes that the package knows, or Ensembl ids."""
    texts = [str(name) for name in names]
    known = sum(any(part in HUMAN_IDS or ENSEMBL.match(part) for part in aliases(text, entrez=False)) for text in texts)
    return known >= 5 or (known >= 2 and 2 * known >= len(texts))


def _index(keys: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    index: dict[str, list[int]] = {}
    for position, own in enumerate(keys):
        for key in dict.fromkeys(own):
            index.setdefault(key, []).append(position)
    return index
