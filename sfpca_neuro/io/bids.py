"""Finding and reading the recordings of a BIDS data set, through mne-bids."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .._extras import require
from .._text import decode_text
from .._warn import warn
from ..adapters.sensors.montage import electrode_key

_DATATYPES = ("eeg", "meg", "ieeg")
_ENDINGS = (".vhdr", ".edf", ".bdf", ".set", ".fif", ".ds", ".con", ".sqd", ".mefd")
_SIDECARS = ("channels.tsv", "electrodes.tsv", "coordsystem.json", "events.tsv", "events.json")
_NAME = re.compile(r"sub-[^\W_]+(_[a-z]+-[^\W_]+)*_(eeg|meg|ieeg)\.\w+")


def is_root(path: Path) -> bool:
    """Tell whether `path` is the top folder of a BIDS data set."""
    described = (path / "dataset_description.json").is_file()
    return path.is_dir() and (
        described or any(any(path.glob(f"sub-*/{kind}")) for kind in _DATATYPES)
    )


def root_of(path: Path) -> Path | None:
    """The top of the data set, if `path` is named and placed as one of its recordings."""
    if not _NAME.fullmatch(path.name) or path.parent.name not in _DATATYPES:
        return None
    subject = path.name.partition("_")[0]
    return next((folder.parent for folder in path.parents[1:3] if folder.name == subject), None)


def entities_of(path: Path) -> dict[str, str]:
    return dict(re.findall(r"([a-z]+)-([^\W_]+)", path.name))


def find_recordings(root: Path, wanted: dict[str, Any]) -> list[Path]:
    """The recordings under `root` whose "subject", "session" and "task" are `wanted`."""
    require("mne_bids", f"The BIDS data set {root}", "bids")
    files = [file for depth in ("sub-*/*/*", "sub-*/ses-*/*/*") for file in root.glob(depth)]
    found = [
        file
        for file in sorted(files)
        if root_of(file)
        and file.suffix.lower() in _ENDINGS
        and _is_own_recording(entities_of(file))
    ]
    if not found:
        raise ValueError(f"The BIDS data set {root} holds no EEG, MEG or iEEG recording.")
    for option, labels in wanted.items():
        key = {"subject": "sub", "session": "ses"}.get(option, option)
        named = labels.split(",") if isinstance(labels, str) else list(labels)
        named = [str(label).strip().removeprefix(f"{key}-") for label in named]
        present = sorted({entities_of(file).get(key, "") for file in found} - {""})
        if absent := [label for label in named if label not in present]:
            raise ValueError(
                f"{option}= names {', '.join(absent)}, but the recordings in {root} have "
                f"{', '.join(present) or 'none'}."
            )
        found = [file for file in found if entities_of(file).get(key) in named]
    return found


def sidecars_of(path: Path) -> list[Path]:
    """The files that describe a recording, inherited ones too. Outside a tree, those beside it."""
    if not path.name.startswith("sub-") or not path.parent.is_dir():
        return []
    root, own = root_of(path), entities_of(path).items()
    folders = [path.parent] if root is None else path.parents[: len(path.relative_to(root).parts)]
    endings = (*_SIDECARS, *(f"{kind}.json" for kind in _DATATYPES))
    return [
        file
        for folder in folders
        for file in sorted(folder.iterdir())
        if file.name.rpartition("_")[2] in endings
        and {item for item in entities_of(file).items() if item[0] not in ("space", "split")} <= own
    ]


def with_sidecars(raw: Any, path: Path, options: dict[str, Any]) -> Any:
    """`raw` with the types, bad channels, positions and events of its sidecars, or a warning."""
    tables = [file.name for file in sidecars_of(path) if file.suffix == ".tsv"]
    if not tables:
        return raw
    if root_of(path) is None or find_spec("mne_bids") is None:
        cure = (
            "It is not in a BIDS tree (sub-*/eeg/), where they would be."
            if root_of(path) is None
            else "Install mne-bids, or sfpca-neuro with its bids extra."
        )
        warn(
            f"These sidecars are not read, so their bad channels, types and events are unknown: "
            f"{', '.join(tables)}. {cure}"
        )
        return raw
    import mne_bids

    try:
        with quietly():
            return mne_bids.read_raw_bids(
                bids_path_of(path), dict(options), verbose="warning", **_on_mismatch(raw, path)
            )
    except (ValueError, RuntimeError, KeyError, IndexError) as error:
        raise ValueError(
            f"The sidecars of {path} ({', '.join(tables)}) cannot be used: {error}"
        ) from error


def _on_mismatch(raw: Any, path: Path) -> dict[str, str]:
    """mne-bids writes tables that spell or order the channels otherwise, and refuses them."""
    table = next((file for file in sidecars_of(path) if file.name.endswith("channels.tsv")), None)
    if table is None:
        return {}
    lines = decode_text(table.read_bytes(), str(table)).split("\n")[1:]
    listed = [line.partition("\t")[0] for line in lines if line.strip()]
    if listed != raw.ch_names and sorted(listed) == sorted(raw.ch_names):
        return {"on_ch_mismatch": "reorder"}
    if listed != raw.ch_names and [*map(electrode_key, listed)] == [
        *map(electrode_key, raw.ch_names)
    ]:
        return {"on_ch_mismatch": "rename"}
    return {}


def bids_path_of(path: Path) -> Any:
    import mne_bids

    found = mne_bids.get_bids_path_from_fname(path, check=False)
    return found.update(root=root_of(path), datatype=path.parent.name, check=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Without the remarks of mne-bids on optional files, and on what it converts."""
    with warnings.catch_warnings():
        for remark in (
            "Did not find any",
            "participants.tsv file not found",
            "Unable to map",
            "Converting data",
            "No events found",
            "Encountered data in",
            "Encountered unsupported non-voltage",
            "The unit for channel",
        ):
            warnings.filterwarnings("ignore", remark)
        yield


def _is_own_recording(entities: dict[str, str]) -> bool:
    """No later part of a split file, calibration or empty room."""
    is_part = int(entities.get("split", 1)) > 1
    return "task" in entities and not is_part and entities["sub"] != "emptyroom"
