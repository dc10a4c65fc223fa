"""Gene regulatory networks as linear dynamical systems, from expression samples with no time order."""

from . import datasets, exceptions, get, io, pl, pp, tl
from ._report import report
from ._settings import settings
from ._version import __version__
from .io import read_bulk, read_cbioportal

__all__ = [
    "__version__",
    "datasets",
    "exceptions",
    "get",
    "io",
    "pl",
    "pp",
    "read_bulk",
    "read_cbioportal",
    "report",
    "settings",
    "tl",
]
