"""Pairs of genes at one place in the genome. They share copy number, chromatin and misassigned reads."""

import re

import numpy as np
import pandas as pd

from ..._core.arrays import Array

_NEAR = 100_000  # bases between two genes; about the reach of an enhancer
_BESIDE = re.compile(r"-(AS|DT|IT|OT|OS)\d*$|(?<=[a-z\d])os\d?$")
# Families whose numbered members lie in one cluster.
_CLUSTER = re.compile(
    r"(HOX[A-D]|PCDH[ABG]|HIST\dH|HLA-D|H2-[AE]|IFIT(?=\d)|IFITM(?=[123])|KLK(?=\d)|MAGE[ABC]|S100A|MT1|GIMAP|IG[HKL][VJC])[\w-]+"
)
_HEADINGS = (
    ("chromosome", "chromosome_name", "chrom", "chr", "seqnames", "seqname"),
    ("start", "start_position", "gene_start"),
    ("end", "end_position", "gene_end", "stop"),
)


def same_locus(var: pd.DataFrame, symbols: Array, first: Array, second: Array) -> Array:
    """Mask of the pairs that are neighbours by the coordinates in ``var``, or antisense or clustered by their names."""
    stems = [_BESIDE.sub("", symbol).upper() for symbol in symbols]
    locus = pd.factorize(
        np.array([found[1] if (found := _CLUSTER.fullmatch(stem)) else stem for stem in stems], object)
    )[0]
    same = locus[first] == locus[second]
    headings = {str(name).lower(): name for name in var}
    place, start, end = (next((var[headings[name]] for name in names if name in headings), None) for names in _HEADINGS)
    if place is None or start is None:
        return np.asarray(same)
    # featureCounts lists every exon, with semicolons between.
    codes = pd.factorize(place.astype(object).map(lambda text: str(text).split(";")[0], na_action="ignore"))[0]
    low, high = (
        pd.to_numeric(column.astype(str).str.split(";").str[at], errors="coerce").to_numpy(float, na_value=np.nan)
        for column, at in ((start, 0), (start if end is None else end, -1))
    )
    gap = np.maximum(low[first], low[second]) - np.minimum(high[first], high[second])
    return np.asarray(same | ((codes[first] == codes[second]) & (codes[first] >= 0) & (gap < _NEAR)))
