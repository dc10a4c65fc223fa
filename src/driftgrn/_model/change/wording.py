"""A perturbation's outcome, and what it could have found, in sentences."""

from typing import Any

import numpy as np

from ..._core.change.power import as_correlation
from ..._data.cutoffs import SIGNIFICANT_P
from .recipe import ChangeRecipe

TIMES_THE_SAMPLES = 4  # The summary also says what this many times the samples would find.


def outcome(pvalue: float | None, along: str | None) -> str:
    """Whether the network differs at all, between groups or ``along`` a column."""
    if pvalue is None:
        return "No permutations were run, so the changes are only candidates."
    differs = "differs between the groups" if along is None else f"changes along {along}"
    if pvalue > SIGNIFICANT_P:
        return f"There is no clear evidence that the network {differs} (p = {pvalue:.2g})."
    return f"The network {differs} (p = {pvalue:.2g})."


def sensitivity(details: dict[str, Any], recipe: ChangeRecipe) -> str:
    """The smallest change that the samples would find, as a correlation. The paper's method has no such figure."""
    if "detectable" not in details:
        return ""
    label_range = details["label_range"]
    units = "samples" if recipe.selection.nuisance.donor is None else "donors"
    which = f"The {units} of the least telling group" if recipe.groups else f"These {units}"
    if np.isfinite(details["detectable"]):
        over = "" if recipe.along is None else f" over {label_range:.2g} units of {recipe.along}"
        correlation = as_correlation(details["detectable"] * label_range)
        sentence = (
            f"{which} would find, 4 times in 5, a change of {details['detectable']:.2g} in a typical edge of "
            f"standardised genes, which takes their correlation from 0 to {correlation:.2f}{over}. "
            "A smaller change may have been missed."
        )
    else:
        sentence = f"{which} are too few to find a change in any one edge reliably."
    if not np.isfinite(details["detectable_with_more"]):
        return sentence
    with_more = as_correlation(details["detectable_with_more"] * label_range)
    return f"{sentence} With {TIMES_THE_SAMPLES} times as many, a correlation of {with_more:.2f} would be found."
