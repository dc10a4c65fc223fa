"""What a column's heading says about its role."""

import re

_ENTITY = r"(external|ensembl|entrez|ncbi|hugo|hgnc|mgi)?(gene|feature|probe|probeset|transcript|target|tracking)?"
_GENE_NAME = re.compile(rf"{_ENTITY}(stable)?(ids?|idref|names?|symbols?)?")
_SAMPLE_NAME = re.compile(r"(sample|patient|cell|subject|case|donor)(ids?|names?|barcode)?|id|name|barcode|")
_HINT = re.compile(
    r"gene|probe|feature|transcript|symbol|locus|entrez|ensembl|sample|patient|name|(\b|_)(ids?|ref|no)(\b|_)",
    re.IGNORECASE,
)
_ABOUT_GENES = re.compile(
    rf"{_ENTITY}(description|title|(bio)?type|(eff|effective)?length|width|gccontent)"
    r"|chr|chrom|chromosome(name)?|seqnames|(start|end)(position)?|stop|strand|total"
)
_STATISTICS = re.compile(
    r"basemean|log2?(foldchange|fc|cpm)|foldchange|lfcse|stat|p(value|val|adj)|adjp(val|value)|q(value|val)|fdr|aveexpr"
    r"|mean|average|median|sum"
)
_ABOUT_SAMPLES = re.compile(
    r"(sample|patient|cell|subject|case|donor)(ids?|no|number)?|id|total|age|batch|sex|gender|stage|grade|group|status"
    r"|condition|treatment|time(point)?|dose|replicate|nodes|purity|bmi|librarysize|lane|plate|label|class|cluster"
)


def names_rows(heading: str, *, samples: bool) -> bool:
    """Whether this is what a column of ids is called."""
    return bool((_SAMPLE_NAME if samples else _GENE_NAME).fullmatch(_plain(heading)))


def hints_at_ids(heading: str) -> bool:
    """Whether a heading has a word that columns of ids have. ``gene12``, ``IDS`` and ``__no_feature`` name rows."""
    return bool(_HINT.search(heading)) and not re.search(r"\d|^IDS$|^__", heading)


def describes_rows(heading: str, *, samples: bool) -> bool:
    """Whether a column under this heading is annotation even if it holds numbers."""
    if samples:
        return bool(_ABOUT_SAMPLES.fullmatch(_plain(heading))) or not heading
    return bool(_GENE_NAME.fullmatch(_plain(heading)) or _ABOUT_GENES.fullmatch(_plain(heading))) or is_statistic(
        heading
    )


def is_statistic(heading: str) -> bool:
    """Whether a column holds a test's results, as DESeq2, edgeR and limma name them."""
    return bool(_STATISTICS.fullmatch(_plain(heading)))


def shape(name: str) -> str:
    """A name with each run of letters or digits reduced to one sign, so that names of one series are equal."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", name))


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]|(?<=id)\(s\)|^unnamed: \d+$", "", heading.lower())
