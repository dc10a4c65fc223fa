"""The files that quantifiers write, one for each sample."""

from .counts import advise_on_transcripts, read_samples
from .formats import format_of
from .paths import sample_files, sample_of

__all__ = ["advise_on_transcripts", "format_of", "read_samples", "sample_files", "sample_of"]
