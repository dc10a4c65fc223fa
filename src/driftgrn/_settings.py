"""Limits and addresses that a user may change."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(slots=True)
class Settings:
    """Limits and addresses. Assign to the attributes of ``driftgrn.settings`` to change them.

    Examples
    --------
    >>> dg.settings.max_genes
    4000
    """

    max_genes: int = 4_000
    """The most genes that a tool models together. With ``regulators=``, the drift counts only those."""
    max_loaded_bytes: int = 4 * 10**9
    """The most expression values, in bytes, that a tool holds at once when it cannot work in chunks."""
    auto_subsets: int = 5 * 10**6
    """The most subsets of one size that ``method="auto"`` enumerates."""
    max_subsets: int = 2 * 10**9
    """The most subsets that an exact request may enumerate."""
    max_unpacked_bytes: int = 8 * 10**9
    """The largest unpacked size of an input file or archive."""
    cbioportal_url: str = "https://datahub.assets.cbioportal.org"
    """Where ``<study>.tar.gz`` is downloaded from."""
    cache_dir: str | Path | None = None
    """Where downloads are kept. None is the user's cache folder."""
    max_pairs: int = 15 * 10**7
    """The most genes times regulators in a drift that has ``regulators=``; each takes about 40 bytes."""


settings = Settings()
