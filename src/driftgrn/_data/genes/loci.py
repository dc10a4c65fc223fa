"""Pairs of genes at one place in the genome. They share copy number, chromatin and misassigned reads."""

import re

import numpy as np
import pandas as pd

from ..._core.arrays import Array

_NEAR = 100_000  # Neighbours have fewer bases than this between them. It is about the reach of an enhancer.

# These endings name a transcript after the gene that it lies in or beside, as in GATA3-AS1, or the mouse's Emx2os.
_HOST_GENE_SUFFIX = re.compile(r"-(AS|DT|IT|OT|OS)\d*$|(?<=[a-z\d])os\d?$")

# The numbered members of each of these families lie in one cluster. The group captures the family's name.
_CLUSTERED_FAMILY = re.compile(
    r"(HOX[A-D]|PCDH[ABG]|HIST\dH|HLA-D|H2-[AE]|IFIT(?=\d)|IFITM(?=[123])|KLK(?=\d)|MAGE[ABC]|S100A|MT1|GIMAP"
    r"|IG[HKL][VJC])[\w-]+"
)
_CHROMOSOME_HEADINGS = ("chromosome", "chromosome_name", "chrom", "chr", "seqnames", "seqname")
_START_HEADINGS = ("start", "start_position", "gene_start")
_END_HEADINGS = ("end", "end_position", "gene_end", "stop")


def same_locus(var: pd.DataFrame, symbols: Array, first: Array, second: Array) -> Array:
    """Mask of the pairs that are neighbours by the coordinates in ``var``, or antisense or clustered by their names.

    ``var`` and ``symbols`` have a row for each gene. ``first`` and ``second``, of shape (n_pairs,), index those rows.
    """
    locus_names = np.array([_locus_name(symbol) for symbol in symbols], dtype=object)
    locus, _ = pd.factorize(locus_names)
    named_alike = locus[first] == locus[second]
    return np.asarray(named_alike | _are_neighbours(var, first, second))


def _locus_name(symbol: str) -> str:
    """The name that a gene shares with the others at its locus: ``GATA3`` for GATA3-AS1, and ``HOXA`` for HOXA9."""
    host_gene = _HOST_GENE_SUFFIX.sub("", symbol).upper()
    family = _CLUSTERED_FAMILY.fullmatch(host_gene)
    return family[1] if family else host_gene


def _are_neighbours(var: pd.DataFrame, first: Array, second: Array) -> Array:
    """Mask of the pairs that lie near each other on one chromosome. Without coordinates, none do."""
    chromosomes = _column_headed(var, _CHROMOSOME_HEADINGS)
    starts = _column_headed(var, _START_HEADINGS)
    ends = _column_headed(var, _END_HEADINGS)
    if chromosomes is None or starts is None:
        return np.zeros(len(first), dtype=bool)
    if ends is None:
        ends = starts

    # featureCounts lists every exon in each of these columns, with semicolons between.
    chromosome_names = chromosomes.astype(object).map(lambda text: str(text).split(";")[0], na_action="ignore")
    chromosome, _ = pd.factorize(chromosome_names)
    start = _coordinates(starts, exon=0)
    end = _coordinates(ends, exon=-1)

    on_one_chromosome = (chromosome[first] == chromosome[second]) & (chromosome[first] >= 0)
    gap = np.maximum(start[first], start[second]) - np.minimum(end[first], end[second])
    return np.asarray(on_one_chromosome & (gap < _NEAR))


def _column_headed(var: pd.DataFrame, headings: tuple[str, ...]) -> pd.Series | None:
    """The column with the first of these headings that the table has, in any case."""
    by_lower_case = {str(name).lower(): name for name in var}
    for heading in headings:
        if heading in by_lower_case:
            return var[by_lower_case[heading]]
    return None


def _coordinates(column: pd.Series, exon: int) -> Array:
    """Each gene's coordinate in bases, for the exon at this index. It is NaN where there is no number."""
    texts = column.astype(str).str.split(";").str[exon]
    return np.asarray(pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan))
