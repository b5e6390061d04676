"""``electrodes.tsv`` and ``coordsystem.json``: positions, in whichever space they are given."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._warn import warn
from ...adapters.sensors.montage import ELECTRODE_TYPES, as_on_a_head
from ...adapters.sensors.montage_files import to_metres
from ...adapters.sensors.spelling import own_spelling
from .layout import POSITIONS, datatype_of, entities_of, kind_of, of_kind, sidecars_of
from .links import relinked
from .tables import NA, encode_json, merged_json, read_json, read_table

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
# Systems that are MNE's head coordinates, and those with x to the nose and y to the left ear.
_HEAD = ("CapTrak", "ElektaNeuromag", "NeuromagElektaMEGIN", "ChietiItab")
_NOSE_ALONG_X = ("CTF", "4DBti", "KitYokogawa", "EEGLAB", "EEGLAB-HJ")
_OWN_ANATOMY = (*_HEAD, *_NOSE_ALONG_X, None, "ACPC", "ScanRAS", "individual", "Other")
_LANDMARKS = {"nas": "nasion", "nasion": "nasion", "lpa": "lpa", "rpa": "rpa"}


def apply_electrodes(inst: Any, path: Path, sidecars: list[Path]) -> None:
    """Give the electrodes of `inst` the positions of the best table that has any, in place."""
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    names = [name for name in kinds if kinds[name] in ELECTRODE_TYPES]
    # The digitisation in a MEG file also holds the head's shape and the coils.
    if not names or (datatype_of(path) == "meg" and inst.info["dig"]):
        return
    tables = {entities_of(file).get("space"): file for file in of_kind(sidecars, "electrodes.tsv")}
    preferred = [*filter(None, [entities_of(path).get("space")]), *_OWN_ANATOMY, *tables]
    for space in sorted(tables, key=preferred.index):
        system = merged_json(_of_space(sidecars, space), "coordsystem.json")
        prefix = "iEEG" if datatype_of(path) == "ieeg" else "EEG"
        if positions := _positions(tables[space], names, has_pairs=prefix == "iEEG"):
            is_scalp = all(kinds[name] == "eeg" for name in positions)
            montage = _montage(positions, system, prefix, tables[space], is_scalp)
            inst.set_montage(montage, on_missing="ignore", verbose="error")
            return


def _positions(file: Path, names: list[str], *, has_pairs: bool) -> dict[str, Any]:
    table = read_table(file)
    points = np.array([table.numbers(axis) for axis in "xyz"]).T
    listed = [row["name"] for row in table.rows]
    given = dict(zip(own_spelling(listed, names), points, strict=True))
    given |= dict(zip(listed, points, strict=True))
    # The table lists contacts, and a bipolar channel lies between two.
    for name in names if has_pairs else ():
        one, _, other = name.partition("-")
        if name not in listed and one in listed and other in listed:
            given[name] = (given[one] + given[other]) / 2
    found = {name: given[name] for name in names if np.isfinite(given.get(name, np.nan)).all()}
    if not found and np.isfinite(points).any():
        warn(f"{file} is not used: it gives x, y and z for none of the recording's electrodes.")
    return found if any(point.any() for point in found.values()) else {}


def _montage(
    positions: dict[str, Any], system: dict[str, Any], prefix: str, file: Path, is_scalp: bool
) -> Any:
    frame = system.get(f"{prefix}CoordinateSystem", entities_of(file).get("space"))
    scale = _METRES.get(str(system.get(f"{prefix}CoordinateUnits")))
    scale = scale or to_metres(list(positions.values()))
    positions = {name: scale * point for name, point in positions.items()}
    if landmarks := _landmarks(system, frame, scale):
        native = "head" if frame in _HEAD else "unknown"
        return mne.channels.make_dig_montage(positions, **landmarks, coord_frame=native)
    if frame in _NOSE_ALONG_X:
        positions = {name: np.array([-y, x, z]) for name, (x, y, z) in positions.items()}
    if is_scalp and (turned := as_on_a_head(positions, {name: name for name in positions})):
        positions = turned
        warn(
            f"By the names of its electrodes, the axes or units of {file} are not those of its "
            f"coordinate system ({frame or NA}). The positions have been turned and placed as on "
            "a head; check the maps."
        )
    return mne.channels.make_dig_montage(positions, coord_frame="head")


def _landmarks(system: dict[str, Any], frame: Any, scale: float) -> dict[str, Any]:
    """The nasion and both ears, if they span a plane in the electrodes' own system."""
    given = system.get("AnatomicalLandmarkCoordinates")
    if not isinstance(given, dict) or system.get("AnatomicalLandmarkCoordinateSystem") != frame:
        return {}
    scale = _METRES.get(str(system.get("AnatomicalLandmarkCoordinateUnits")), scale)
    try:
        marks = {
            _LANDMARKS[key.lower()]: scale * np.array(point, float).reshape(3)
            for key, point in given.items()
            if key.lower() in _LANDMARKS
        }
        normal = np.cross(marks["rpa"] - marks["lpa"], marks["nasion"] - marks["lpa"])
    except (KeyError, TypeError, ValueError):
        return {}
    return marks if np.linalg.norm(normal) > 0 else {}


def position_files(source: Path, *, named_for_desc: bool) -> dict[Path, bytes]:
    """A recording's sidecars of positions, in all spaces, as its derivative holds them.

    These are the ones with ``desc-`` in their names, or else those that its session shares.
    """
    sidecars, files = sidecars_of(source), {}
    for file in sidecars:
        if kind_of(file) not in POSITIONS or ("desc" in entities_of(file)) != named_for_desc:
            continue
        try:
            if kind_of(file).endswith(".tsv"):
                files[file] = read_table(file).encode()
            else:
                files[file] = encode_json(relinked(read_json(file), source))
        except ValueError as error:  # of a space that the fit did not use
            warn(f"{error} It is copied as it is.")
            files[file] = file.read_bytes()
    # Only a derivative must say what the space in a file's name refers to.
    for table in of_kind(list(files), "electrodes.tsv"):
        if space := entities_of(table).get("space"):
            with suppress(ValueError):
                own = _of_space(sidecars, space)
                image = relinked(merged_json(own, "coordsystem.json"), source).get("IntendedFor")
                legend = {"SpatialReference": image if isinstance(image, str) else NA}
                legend |= relinked(merged_json(own, "electrodes.json"), source)
                files[table.with_suffix(".json")] = encode_json(legend)
    return files


def _of_space(sidecars: list[Path], space: str | None) -> list[Path]:
    return [file for file in sidecars if entities_of(file).get("space") in (None, space)]
