"""How BIDS names and places its files, and which sidecars a recording inherits."""

import re
from pathlib import Path
from typing import Any

from ...adapters.sensors.formats import is_bti

DATATYPES = ("eeg", "meg", "ieeg")
#: The sidecars that a session's recordings share, one set for each coordinate space.
POSITIONS = ("electrodes.tsv", "electrodes.json", "coordsystem.json")
_OWN = ("channels.tsv", "channels.json", "events.tsv", "events.json")
_VERSIONS = ("proc", "space")
# Some of these MNE cannot read; such a recording fails by name, and is not passed over.
_ENDINGS = ".vhdr .edf .bdf .set .fif .fif.gz .ds .con .sqd .mefd .nwb .kdf .raw"
_NAME = re.compile(r"sub-[^_.]+(?:_[a-z]+-[^_]+)*_(?:eeg|meg|ieeg)((?:\.\w+)*)")


def is_root(path: Path) -> bool:
    """Tell whether `path` is the top folder of a BIDS data set."""
    folders = (f"sub-*/{session}{kind}" for kind in DATATYPES for session in ("", "ses-*/"))
    return path.is_dir() and (
        (path / "dataset_description.json").is_file()
        or any(any(path.glob(folder)) for folder in folders)
    )


def entry_of(path: Path) -> Path:
    """What bears the recording's BIDS name: the file, or the folder of a 4D recording."""
    return path.parent if is_bti(path) else path


def root_of(path: Path) -> Path | None:
    """The top of the data set, if `path` is named and placed as one of its recordings."""
    path = entry_of(path)
    if not _NAME.fullmatch(path.name) or path.parent.name not in DATATYPES:
        return None
    subject = path.name.partition("_")[0]
    return next((folder.parent for folder in path.parents[1:3] if folder.name == subject), None)


def place_of(path: Path) -> tuple[Path, Path]:
    """The root of a recording's data set, and the recording's path from there."""
    if (root := root_of(path)) is None:
        raise ValueError(f"{path} is not in a BIDS tree (sub-*/eeg/).")
    return root, entry_of(path).relative_to(root)


def datatype_of(path: Path) -> str:
    return entry_of(path).parent.name


def entities_of(path: Path) -> dict[str, str]:
    """The keys and labels in a name, in their order."""
    pairs = (part.partition("-") for part in entry_of(path).name.split("_")[:-1])
    return {key: label for key, _, label in pairs}


def kind_of(path: Path) -> str:
    """What follows the entities in a name, such as ``events.tsv``."""
    stem, dot, ending = path.name.rpartition("_")[2].partition(".")
    return stem + dot + ending.lower()


def find_recordings(root: Path, wanted: dict[str, Any]) -> list[Path]:
    """The recordings under `root` whose "subject", "session" and "task" are `wanted`."""
    entries = [file for depth in ("sub-*/*/*", "sub-*/ses-*/*/*") for file in root.glob(depth)]
    found = [file for entry in sorted(entries) for file in _recordings_in(entry)]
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


def _recordings_in(entry: Path) -> list[Path]:
    """Nothing for a sidecar, a later part of a split file, a calibration or the empty room."""
    name, entities = _NAME.fullmatch(entry.name), entities_of(entry)
    if not (name and root_of(entry)) or _is_later_part(entities):
        return []
    if "task" not in entities or entities["sub"] == "emptyroom":
        return []
    if name[1] in ("", ".pdf") and entry.is_dir():
        return sorted(filter(is_bti, entry.iterdir()))[:1]
    return [entry] if name[1].lower() in _ENDINGS.split() else []


def _is_later_part(entities: dict[str, str]) -> bool:
    return entities.get("split", "1").lstrip("0") not in ("", "1")


def sidecars_of(path: Path) -> list[Path]:
    """The files that describe a recording, the most general first.

    Outside a BIDS tree, these are the ones beside it.
    """
    root, own, path = root_of(path), entities_of(path), entry_of(path)
    if not path.name.startswith("sub-") or not path.parent.is_dir():
        return []
    depth = 1 if root is None else len(path.relative_to(root).parts)
    kinds = (*_OWN, *POSITIONS, kind_of(path).partition(".")[0] + ".json")
    found: list[Path] = []
    for folder in reversed(path.parents[:depth]):
        files = [file for file in sorted(folder.iterdir()) if kind_of(file) in kinds]
        files = [file for file in files if _applies(file, own)]
        # One file of a kind applies at each level: that of task-a_run-1 hides that of task-a.
        files.sort(key=lambda file: len(entities_of(file)))
        found += {(kind_of(file), entities_of(file).get("space")): file for file in files}.values()
    return found


def _applies(sidecar: Path, own: dict[str, str]) -> bool:
    entities = entities_of(sidecar)
    free = ("split", "space") if kind_of(sidecar) in POSITIONS else ("split",)
    return not _is_later_part(entities) and all(
        key in free or own.get(key) == label for key, label in entities.items()
    )


def of_kind(sidecars: list[Path], kind: str) -> list[Path]:
    return [file for file in sidecars if kind_of(file) == kind]


def derived_label(source: Path, product: str) -> str:
    """The label of ``desc-``. That of a source stays in it, so no two sources share a name.

    The name of an events table has no place for ``proc-`` or ``space-``. So these labels go into
    it too, where they alone tell a recording from another.
    """
    own = entities_of(source)
    beside = entry_of(source).parent.glob("sub-*") if own.keys() & {*_VERSIONS} else ()
    others = [entities_of(entry) for entry in beside if _recordings_in(entry)]
    versions = {
        tuple(map(other.get, _VERSIONS))
        for other in others
        if _without(other, *_VERSIONS, "split") == _without(own, *_VERSIONS, "split")
    }
    keys = (*_VERSIONS, "desc") if len(versions) > 1 else ("desc",)
    first, *rest = [*(own[key] for key in keys if key in own), product]
    return first + "".join(word[:1].upper() + word[1:] for word in rest)


def _without(entities: dict[str, str], *keys: str) -> dict[str, str]:
    return {key: label for key, label in entities.items() if key not in keys}


def derived_name(path: Path, label: str, kind: str) -> str:
    """The name of a file of that `kind` with the entities of `path`, and `label` as its desc."""
    barred = {"events": _VERSIONS, "channels": ("space",)}.get(kind.partition(".")[0], ())
    entities = _without(entities_of(path), "split", *barred) | {"desc": label}
    return "".join(f"{key}-{value}_" for key, value in entities.items()) + kind


def derived_place(source: Path, product: str, kind: str) -> str:
    """Where a file of the derivative of the recording `source` goes, from the top."""
    name = derived_name(source, derived_label(source, product), kind)
    return place_of(source)[1].with_name(name).as_posix()
