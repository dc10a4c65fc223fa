"""Download a study's archive into the cache, whole or not at all."""

import re
import tempfile
from pathlib import Path

from .._settings import settings
from ..io._study import open_study

_TIMEOUT_SECONDS = 60  # of silence from the server, not for the whole download


def fetch(study_id: str) -> Path:
    """The cached archive of a study, downloaded first if need be."""
    import pooch

    if not isinstance(study_id, str) or not re.fullmatch(r"\w[\w.-]*", study_id, re.ASCII):
        raise ValueError(f"{study_id!r} is not a study id. Ids look like 'brca_metabric'.")
    cache = Path(settings.cache_dir or pooch.os_cache("driftgrn")).expanduser()
    archive = cache / f"{study_id}.tar.gz"
    if archive.exists():
        return archive
    url = f"{settings.cbioportal_url.rstrip('/')}/{archive.name}"
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        partial = Path(folder) / archive.name
        try:
            pooch.HTTPDownloader(progressbar=True, timeout=_TIMEOUT_SECONDS, chunk_size=2**18)(url, str(partial), None)
            with open_study(partial):  # reads to the end, so an error page or a cut-off archive fails here
                pass
        except (OSError, ValueError) as error:
            raise OSError(
                f"Could not download {url}: {error}\nTo do it by hand, get the study from the Data Sets page of "
                f"cbioportal.org and save it as {archive}. If the address has moved, set settings.cbioportal_url."
            ) from None
        partial.replace(archive)
    return archive
