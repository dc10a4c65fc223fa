"""The kinds of warning that driftgrn gives. Filter them by class, as with :func:`warnings.simplefilter`."""

__all__ = [
    "ClockWarning",
    "ConvergenceWarning",
    "DesignWarning",
    "DriftgrnWarning",
    "FileWarning",
    "GeneWarning",
    "ResultWarning",
    "SampleWarning",
    "UnlabelledWarning",
    "UnloggedWarning",
]


class DriftgrnWarning(UserWarning):
    """The base of all the others."""


class FileWarning(DriftgrnWarning):
    """A reader guessed, renamed or left out part of a file."""


class GeneWarning(DriftgrnWarning):
    """Some genes are absent, ignored or carry too little information."""


class SampleWarning(DriftgrnWarning):
    """Some samples are left out."""


class UnlabelledWarning(SampleWarning):
    """Some samples belong to no group."""


class UnloggedWarning(DriftgrnWarning):
    """The values do not look normalised and logged."""


class DesignWarning(DriftgrnWarning):
    """The donors or covariates may not be treated as the study needs, or allow no test."""


class ClockWarning(DriftgrnWarning):
    """The clock is missing, or says less than it seems to."""


class ConvergenceWarning(DriftgrnWarning):
    """A solver stopped before it reached its tolerance."""


class ResultWarning(DriftgrnWarning):
    """A result was computed, but means less than it usually does."""
