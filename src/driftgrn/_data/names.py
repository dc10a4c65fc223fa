"""Match gene names, however they are written."""

import re
from collections.abc import Iterable, Sequence

from .panels import HUMAN_IDS

ENSEMBL = re.compile(r"ENS[A-Z]*[GT]\d+")
_VERSION = re.compile(r"(?<=\d)\.\d+$")
_PARTS = re.compile(r"\s*[|()]\s*|(?<=\d{6})(?:\.\d+)?[_: -](?!PAR_Y)|[_: -](?=ENS[A-Z]*G\d)")
_SYMBOL_OF = {name: symbol for symbol, ids in HUMAN_IDS.items() for name in ids}


def match(symbols: Iterable[str], names: Sequence[str]) -> list[list[int]]:
    """Positions of each name among the symbols: as spelt if possible, else in any case, else by an attached id."""
    symbols = list(symbols)
    exact, folded = _index([symbol] for symbol in symbols), _index([symbol.strip().upper()] for symbol in symbols)
    found = [exact.get(name) or folded.get(name.strip().upper(), []) for name in names]
    if all(found):
        return found
    numbers = [int(symbol) for symbol in map(unversioned, symbols) if symbol.isascii() and symbol.isdigit()]
    entrez = bool(numbers) and max(numbers) > 3 * len(numbers)  # row numbers leave few gaps
    by_alias = _index(aliases(symbol, entrez=entrez) for symbol in symbols)
    return [
        hits or next((by_alias[alias] for alias in aliases(name) if alias in by_alias), [])
        for name, hits in zip(names, found, strict=True)
    ]


def aliases(name: str, *, entrez: bool = True) -> list[str]:
    """What a name is made of, in capitals: a symbol and an id without its version, or a built-in id's symbol."""
    name = name.strip().upper()
    parts = [name] if name.isalnum() else [unversioned(part) for part in _PARTS.split(name) if part and part != "?"]
    if len(parts) == 1 and (entrez or not parts[0].isdigit()):
        return [parts[0], _SYMBOL_OF[parts[0]]] if parts[0] in _SYMBOL_OF else parts
    return sorted(parts, key=str.isdigit) if len(parts) > 1 else []


def unversioned(name: str) -> str:
    """An Ensembl id without its version, or an Entrez id without the ``.0`` that a float gave it."""
    return _VERSION.sub("", name) if ENSEMBL.match(name) or re.fullmatch(r"\d+\.0", name) else name


def is_id(name: str) -> bool:
    """Whether a name is an Entrez or Ensembl id, and not a symbol."""
    return name.isdigit() or bool(ENSEMBL.match(name))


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
