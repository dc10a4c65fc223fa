"""Readers for expression tables and cBioPortal studies."""

from ._bulk import read_bulk
from ._cbioportal import read_cbioportal

__all__ = ["read_bulk", "read_cbioportal"]
