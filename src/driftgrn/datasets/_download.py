"""Download a study's archive into the cache, whole or not at all."""

import re
import tempfile
from pathlib import Path

from .._settings import settings
from ..io._study import open_study

_TIMEOUT_SECONDS = 60  # This limits a silence of the server, and not the whole download.
_CHUNK_BYTES = 2**18  # This much is written at a time.
_STUDY_ID = re.compile(r"\w[\w.-]*", re.ASCII)  # An id becomes a file's name, so it must not be a path.


def fetch(study_id: str) -> Path:
    """The cached archive of a study, downloaded first if need be."""
    import pooch

    if not isinstance(study_id, str) or not _STUDY_ID.fullmatch(study_id):
        raise ValueError(f"{study_id!r} is not a study id. Ids look like 'brca_metabric'.")
    cache = Path(settings.cache_dir or pooch.os_cache("driftgrn")).expanduser()
    archive = cache / f"{study_id}.tar.gz"
    if archive.exists():
        return archive
    url = f"{settings.cbioportal_url.rstrip('/')}/{archive.name}"
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        unchecked = Path(folder) / archive.name
        try:
            download = pooch.HTTPDownloader(progressbar=True, timeout=_TIMEOUT_SECONDS, chunk_size=_CHUNK_BYTES)
            download(url, str(unchecked), None)
            # Opening a study reads its archive to the end, so an error page or a cut-off archive fails here.
            with open_study(unchecked):
                pass
        except (OSError, ValueError) as error:
            raise OSError(
                f"Could not download {url}: {error}\nTo do it by hand, get the study from the Data Sets page of "
                f"cbioportal.org and save it as {archive}. If the address has moved, set settings.cbioportal_url."
            ) from None
        unchecked.replace(archive)
    return archive
