"""Downloading the UCI EEG Database."""

import sys
import zipfile
from pathlib import Path

import pooch

from .._files import StrPath

_URL = "https://archive.ics.uci.edu/static/public/121/eeg+database.zip"
_FILE_NAME = "eeg+database.zip"
_TIMEOUT_SECONDS = 30


def fetch_uci_eeg(
    path: StrPath | None = None, *, url: str = _URL, known_hash: str | None = None
) -> Path:
    """Download the UCI EEG Database (about 700 MB), unless it is already there.

    The download from the UCI repository itself is untested, and no checksum of the archive is
    known to this package. What arrives is kept only if it is a whole zip file.

    Parameters
    ----------
    path : path-like or None
        The folder to keep the archive in. None is your cache folder, such as
        ``~/.cache/sfpca_neuro``.
    url : str
        The archive's address, to use a mirror.
    known_hash : str or None
        The archive's SHA-256 checksum, if you have one. It is checked on every call.

    Returns
    -------
    pathlib.Path
        The archive, for :func:`read_uci_eeg`.
    """
    folder = Path(pooch.os_cache("sfpca_neuro") if path is None else path).expanduser()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; path is the folder to download into.")
    kept = folder / _FILE_NAME
    # A copy that was cut short is replaced, but only once the new one is whole.
    is_cut = kept.is_file() and not zipfile.is_zipfile(kept)
    name = f"{_FILE_NAME}.new" if is_cut else _FILE_NAME
    archive = Path(pooch.retrieve(url, known_hash, name, folder, downloader=_download))
    return archive.replace(kept) if is_cut else archive


def _download(url: str, output_file: str, cache: object) -> None:
    """Fill pooch's temporary file, which becomes the cached one only if this returns."""
    print(f"Downloading the UCI EEG Database (about 700 MB) from {url}", file=sys.stderr)
    advice = (
        "Download the archive by other means and pass your copy to read_uci_eeg(path), "
        "or to sfpca-neuro case-study --data PATH."
    )
    downloader = pooch.HTTPDownloader(progressbar=True, chunk_size=2**16, timeout=_TIMEOUT_SECONDS)
    try:
        downloader(url, output_file, cache)
    except OSError as error:
        # The errors of requests are OSErrors too; those of the disk have a number.
        if error.errno is not None:
            raise
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"HTTP status {status}" if status else "no connection, or it broke off"
        raise ConnectionError(f"Could not download {url} ({cause}). {advice}") from error
    if not zipfile.is_zipfile(output_file):
        raise ConnectionError(f"What {url} sent is not a whole zip file. {advice}")
