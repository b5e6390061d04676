"""The parts into which a FIF file is split beyond 2 GB, which are one recording."""

import re
import warnings
from pathlib import Path

import mne


def first_part(path: Path) -> Path:
    """The file with which the recording in `path` begins: itself, unless it is a later part."""
    # Neuromag numbers them a_raw-1.fif, and BIDS a_split-02_meg.fif.
    name, count = re.subn(r"(?<=_split-)\d+", lambda n: "1".zfill(len(n[0])), path.name)
    if not count:
        name = re.sub(r"-\d+(?=\.fif(\.gz)?$)", "", name, flags=re.IGNORECASE)
    first = path.with_name(name) if name != path.name else path
    return first if first != path and first.is_file() and _goes_on_in(first, path) else path


def _goes_on_in(first: Path, later: Path) -> bool:
    """A name alone proves nothing: rest-2.fif may be the second session of rest.fif."""
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = mne.io.read_raw_fif(first, allow_maxshield="yes", verbose="error")
    except Exception:  # a damaged file is explained when its turn comes
        return re.search(r"epo-\d+\.fif|_split-\d+_epo\.fif", later.name) is not None
    return later.resolve() in [Path(name).resolve() for name in raw.filenames]
