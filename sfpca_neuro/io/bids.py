"""Finding and reading the recordings of a BIDS data set, through mne-bids."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne

from .._extras import require
from .._text import decode_text
from .._warn import warn
from ..adapters.sensors.spelling import electrode_key

_DATATYPES = ("eeg", "meg", "ieeg")
_ENDINGS = (".vhdr", ".edf", ".bdf", ".set", ".fif", ".ds", ".con", ".sqd", ".mefd")
_SIDECARS = ("channels.tsv", "electrodes.tsv", "coordsystem.json", "events.tsv", "events.json")
# Of each table, the columns that it must have, and others that change the fit.
_COLUMNS = {
    "channels.tsv": (("name", "type"), ("status",)),
    "electrodes.tsv": (("name", "x", "y", "z"), ()),
    "events.tsv": (("onset", "duration"), ("trial_type",)),
}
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


def with_sidecars(inst: Any, path: Path, options: dict[str, Any]) -> Any:
    """`inst` with the types, bad channels, positions and events of its sidecars, or a warning."""
    tables = [file for file in sidecars_of(path) if file.suffix == ".tsv"]
    if not tables:
        return inst
    names = ", ".join(table.name for table in tables)
    if reason := _why_unread(inst, path):
        warn(
            f"These sidecars are not read, so their bad channels, types and events are unknown: "
            f"{names}. {reason}"
        )
        return inst
    import mne_bids

    rows = {table.name.rpartition("_")[2]: _checked_rows(table) for table in reversed(tables)}
    listed = [row["name"] for row in rows.get("channels.tsv", [])]
    try:
        with quietly():
            return mne_bids.read_raw_bids(
                bids_path_of(path), dict(options), verbose="warning", **_on_mismatch(inst, listed)
            )
    except (ValueError, RuntimeError, LookupError, OverflowError) as error:
        raise ValueError(f"The sidecars of {path} ({names}) cannot be used: {error}") from error


def _why_unread(inst: Any, path: Path) -> str:
    if not isinstance(inst, mne.io.BaseRaw):
        return "They are read only for continuous recordings."
    if root_of(path) is None:
        return "It is not in a BIDS tree (sub-*/eeg/), where they would be."
    return "" if find_spec("mne_bids") else "Install mne-bids, or sfpca-neuro with its bids extra."


def _checked_rows(table: Path) -> list[dict[str, str]]:
    """Refuse a table that breaks the standard. mne-bids would pass over what it does not find."""
    content = table.read_bytes()
    try:
        text = decode_text(content, str(table))
    except ValueError:  # µV in a legacy code page is common, and mne-bids reads it
        text = decode_text(content.decode("latin-1").encode(), str(table))
    lines = [(number, line.split("\t")) for number, line in enumerate(text.split("\n"), 1) if line]
    header = lines[0][1] if lines else []
    required, optional = _COLUMNS[table.name.rpartition("_")[2]]
    loosely = [re.sub(r"\W+", "_", heading.lower()).strip("_") for heading in header]
    for column in (*required, *(column for column in optional if column in loosely)):
        if column not in header:
            raise ValueError(
                f"{table} has no column {column!r} in its first line. BIDS wants the headings "
                "there, in lower case, unquoted and separated by tabs."
            )
    for number, cells in lines[1:]:
        if len(cells) != len(header) or not "".join(cells).strip():
            raise ValueError(f"{table}, line {number}, does not fill its {len(header)} columns.")
    if len(lines) == 1 and "type" in required:
        raise ValueError(f"{table} lists no channel.")
    return [dict(zip(header, cells, strict=True)) for _, cells in lines[1:]]


def _on_mismatch(raw: Any, listed: list[str]) -> dict[str, str]:
    """mne-bids writes tables that spell or order the channels otherwise, and refuses them."""
    if listed == raw.ch_names:
        return {}
    if sorted(listed) == sorted(raw.ch_names):
        return {"on_ch_mismatch": "reorder"}
    if [*map(electrode_key, listed)] == [*map(electrode_key, raw.ch_names)]:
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
            "Not setting position",
            r"Input line \d+ contained no data",
        ):
            warnings.filterwarnings("ignore", remark)
        yield


def _is_own_recording(entities: dict[str, str]) -> bool:
    """No later part of a split file, calibration or empty room."""
    is_part = int(entities.get("split", 1)) > 1
    return "task" in entities and not is_part and entities["sub"] != "emptyroom"
