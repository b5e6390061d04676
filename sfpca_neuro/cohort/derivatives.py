"""Writing recordings into the output folder as a BIDS derivatives data set."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .._extras import require
from .._files import atomic_path
from .._text import decode_text
from .._version import __version__
from ..io.bids import bids_path_of, quietly
from .folder import checksum

_GENERATOR = "sfpca-neuro"
# The folder of each recording's model and report is no part of BIDS.
_IGNORED = "/*_eeg*/\n/*_meg*/\n/*_ieeg*/\n/record.json\n/*.csv\n/*.html\n/*.png\n"


def write_derivative(
    inst: Any,
    source: Path,
    out: Path,
    description: str,
    earlier: dict[str, str],
    *,
    overwrite: bool,
) -> dict[str, str]:
    """Write `inst` under the entities of `source`; return each file's checksum by its place.

    `earlier` is what that returned last time, and tells our files from the user's.
    """
    mne_bids = require("mne_bids", "Writing a BIDS data set", "bids")
    place = bids_path_of(source)
    is_meg = place.datatype == "meg"
    if not is_meg:
        require("pybv", "Writing a BIDS data set", "bids")
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".sfpca-bids-", dir=out) as name, quietly():
        place.update(root=Path(name), description=description, extension=None, split=None)
        kind = "FIF" if is_meg else "BrainVision"
        mne_bids.write_raw_bids(inst, place, format=kind, allow_preload=True, verbose="error")
        files = {
            file.relative_to(name).as_posix(): file for file in sorted(place.directory.iterdir())
        }
        sums = {key: str(checksum(file)) for key, file in files.items()}
        for key in files:
            if not overwrite and checksum(out / key) not in (None, sums[key], earlier.get(key)):
                # Electrodes are shared by a session's recordings, each of which writes them.
                if "_task-" not in key:
                    del sums[key]
                    continue
                raise FileExistsError(
                    f"{out / key} was written or edited by something else. Move it, or pass "
                    "overwrite=True (--overwrite) to replace it."
                )
        for key in sums:
            (out / key).parent.mkdir(parents=True, exist_ok=True)
            files[key].replace(out / key)
    return {key: value for key, value in sums.items() if "_task-" in key}


def are_intact(out: Path, sums: dict[str, str]) -> bool:
    return all(checksum(out / key) == value for key, value in sums.items())


def check_not_raw_data(out: Path) -> None:
    """Refuse to write derivatives into a data set that is not one of ours."""
    if (file := out / "dataset_description.json").is_file() and _GENERATOR not in file.read_text(
        errors="replace"
    ):
        raise FileExistsError(
            f"{out} is another BIDS data set. Give out= a folder of its own, such as "
            f"{out / 'derivatives' / 'sfpca'}."
        )


def describe(out: Path) -> None:
    """Write the files at the top of the data set, but none that the user may have edited."""
    description = {
        "Name": "SFPCA",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": _GENERATOR, "Version": __version__}],
    }
    for name, text in (
        ("dataset_description.json", json.dumps(description, indent=2) + "\n"),
        (".bidsignore", _IGNORED),
    ):
        if not (out / name).exists():
            with atomic_path(out / name, overwrite=False) as temporary:
                temporary.write_text(text, encoding="utf-8")
    table = out / "participants.tsv"
    text = decode_text(table.read_bytes(), str(table)) if table.is_file() else ""
    rows = [row for row in text.split("\n") if row.strip()] or ["participant_id"]
    present = {path.name for path in out.glob("sub-*") if "_" not in path.name}
    if new := sorted(present - {row.partition("\t")[0] for row in rows}):
        rows += [name + "\tn/a" * rows[0].count("\t") for name in new]
        with atomic_path(table, overwrite=True) as temporary:
            temporary.write_text("\n".join(rows) + "\n", encoding="utf-8")
