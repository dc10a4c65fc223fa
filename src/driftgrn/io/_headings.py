"""What a column's heading says about its role."""

import re
from collections.abc import Iterable, Sequence

# All but the two patterns of hints are matched against a heading in small letters and without punctuation.
_FEATURE = r"(external|ensembl|entrez|ncbi|hugo|hgnc|mgi)?(gene|feature|probe|probeset|transcript|target|tracking)?"
_GENE_IDS = re.compile(rf"{_FEATURE}(stable)?(ids?|idref|names?|symbols?)?")
_SAMPLE_IDS = re.compile(r"(sample|patient|cell|subject|case|donor)(ids?|names?|barcode)?|id|name|barcode|")
_GENE_ANNOTATION = re.compile(
    rf"{_FEATURE}(description|title|(bio)?type|(eff|effective)?length|width|gccontent)"
    r"|chr|chrom|chromosome(name)?|seqnames|(start|end)(position)?|stop|strand|total"
)
_SAMPLE_ANNOTATION = re.compile(
    r"(sample|patient|cell|subject|case|donor)(ids?|no|number)?|id|total|age|batch|sex|gender|stage|grade|group|status"
    r"|condition|treatment|time(point)?|dose|replicate|nodes|purity|bmi|librarysize|lane|plate|label|class|cluster"
)
_STATISTICS = re.compile(
    r"basemean|log2?(foldchange|fc|cpm)|foldchange|lfcse|stat|p(value|val|adj)|adjp(val|value)|q(value|val)|fdr|aveexpr"
    r"|mean|average|median|sum"
)
_HINT = re.compile(
    r"gene|probe|feature|transcript|symbol|locus|entrez|ensembl|sample|patient|name|(\b|_)(ids?|ref|no)(\b|_)",
    re.IGNORECASE,
)
_FALSE_HINT = re.compile(r"\d|^IDS$|^__")  # Words such as gene12, IDS and __no_feature are the names of rows.


def names_genes(heading: str) -> bool:
    """Whether this is what a column of gene ids is called. An empty heading counts."""
    return bool(_GENE_IDS.fullmatch(_role_key(heading)))


def names_samples(heading: str) -> bool:
    """Whether this is what a column of sample ids is called. An empty heading counts."""
    return bool(_SAMPLE_IDS.fullmatch(_role_key(heading)))


def names_rows(heading: str, *, samples_in_rows: bool) -> bool:
    """Whether this is what the column of ids is called, in a table of this orientation."""
    return names_samples(heading) if samples_in_rows else names_genes(heading)


def hints_at_ids(heading: str) -> bool:
    """Whether a heading has a word that the headings of ids have."""
    return bool(_HINT.search(heading)) and not _FALSE_HINT.search(heading)


def describes_genes(heading: str) -> bool:
    """Whether a column under this heading is annotation of genes, even if it holds numbers."""
    key = _role_key(heading)
    return bool(_GENE_IDS.fullmatch(key) or _GENE_ANNOTATION.fullmatch(key) or _STATISTICS.fullmatch(key))


def describes_rows(heading: str, *, samples_in_rows: bool) -> bool:
    """Whether a column under this heading is annotation even if it holds numbers, in a table of this orientation."""
    if samples_in_rows:
        return not heading or bool(_SAMPLE_ANNOTATION.fullmatch(_role_key(heading)))
    return describes_genes(heading)


def is_statistic(heading: str) -> bool:
    """Whether a column holds a test's results, as DESeq2, edgeR and limma name them."""
    return bool(_STATISTICS.fullmatch(_role_key(heading)))


def name_pattern(name: str) -> str:
    """A name with ``a`` for each run of letters and ``9`` for each run of digits.

    The names of one series have the same pattern: ``wt_1`` and ``KO_12`` both give ``a_9``.
    """
    without_words = re.sub(r"[^\W\d_]+", "a", name)
    return re.sub(r"\d+", "9", without_words)


def without_punctuation(text: str) -> str:
    """Only the letters and digits."""
    return re.sub(r"[\W_]", "", text)


def plain(heading: object) -> str:
    """A heading in small letters, without punctuation or RegulonDB's numbering, as in ``1)regulatorId``."""
    return re.sub(r"^\(?\d+\)|[\W_]", "", str(heading).lower())


def find_heading(headings: Iterable[object], patterns: Sequence[re.Pattern[str]]) -> int | None:
    """The position of the first heading whose :func:`plain` form matches. An earlier pattern beats a later one."""
    plain_headings = [plain(heading) for heading in headings]
    for pattern in patterns:
        for position, heading in enumerate(plain_headings):
            if pattern.fullmatch(heading):
                return position
    return None


def _role_key(heading: str) -> str:
    """A heading in small letters, without punctuation or the plural of ``id(s)``. ``Unnamed: 0`` becomes empty."""
    return re.sub(r"[\W_]|(?<=id)\(s\)|^unnamed: \d+$", "", heading.lower())
