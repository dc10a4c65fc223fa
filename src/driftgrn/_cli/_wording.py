"""The library's remedies name its arguments. The command's must name its flags."""

import re

_FLAGS = (
    "sample_id|symbols|gene_symbols|duplicates|decimal|encoding|sheet|profile|layer|missing|outliers|donor|regulators"
    "|use_raw|strata|clock"
)
_ARGUMENT = re.compile(rf"(?<![\w'-])({_FLAGS})=(?:('[^']*')|True)?")
_PHRASES = {
    "samples_in_rows": "--samples-in-rows",
    "work on adata.raw.to_adata(), or for a clock pass use_raw=True": "pass --use-raw",
    "pp.select_genes": "--genes",
    "transpose it with adata.T": "pass --samples-in-rows, or transpose it",
}


def with_flags(message: str) -> str:
    """Respell ``sample_id=`` as ``--sample-id``, and so on."""
    for phrase, flag in _PHRASES.items():
        message = message.replace(phrase, flag)
    return _ARGUMENT.sub(lambda found: f"--{found[1].replace('_', '-')} {found[2] or ''}".rstrip(), message)
