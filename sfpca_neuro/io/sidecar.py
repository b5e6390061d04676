"""A JSON file beside a cleaned recording, with all that its format may have lost."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from io import StringIO
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import sparse

from .._memory import check_memory
from .._warn import warn
from .output.content import is_epochs, trigger_rows

ENDING = ".sfpca.json"
_FORMAT = "sfpca-neuro sidecar, version 1"
_REJECTION = ("reject", "flat", "reject_tmin", "reject_tmax")


def sidecar_of(path: Path) -> Path:
    return path.with_name(path.stem + ENDING)


def write_sidecar(inst: Any, path: Path, files: list[Path], lost: list[str]) -> None:
    """Describe `inst`, which is in `files`; `path` is the one to open."""
    content = {
        "format": _FORMAT,
        "lost": lost,
        "checksums": {file.name.removeprefix(path.stem): _checksum(file) for file in files},
        "types": dict(zip(inst.ch_names, inst.get_channel_types(), strict=True)),
        "info": {key: value for key, value in inst.info.items() if key != "temp"},
        "annotations": _annotation_fields(inst.annotations),
    }
    if is_epochs(inst):
        content["epochs"] = _epoch_fields(inst)
    else:
        content["raw"] = {"first_samp": inst.first_samp, "n_times": inst.n_times}
    text = json.dumps(_plain(content), indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    sidecar_of(path).write_text(text, encoding="utf-8")
    if _load(path)["info"]["ch_names"] != inst.ch_names:
        raise OSError("its sidecar names other channels")


def with_own_sidecar(path: Path, read: Callable[[], Any], *, has_options: bool) -> Any:
    """What `read` returns, made again what it was before it was written, if a sidecar tells."""
    if not path.is_file() or not sidecar_of(path).is_file():
        return read()
    with _blaming_sidecar(path):
        content = _load(path)
        sums, lost = content["checksums"], "; ".join(content["lost"])
        if concerned := path.suffix in sums and lost:
            changed = any(_checksum(path.with_name(path.stem + end)) != sums[end] for end in sums)
    if not concerned:
        return read()
    if changed or has_options:
        reason = f"{path.name} has changed since" if changed else "the reader was given options"
        warn(f"{sidecar_of(path).name} is not applied, as {reason}. Missing are {lost}.")
        return read()
    with mne.use_log_level("error"):  # MNE would remark on what the sidecar puts right
        inst = read()
    with _blaming_sidecar(path):
        return (_as_epochs if "epochs" in content else _as_raw)(inst, content)


@contextmanager
def _blaming_sidecar(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, RuntimeError) as error:
        raise ValueError(
            f"{sidecar_of(path)} is damaged ({error}). Remove it to read {path.name} alone."
        ) from error


def _load(path: Path) -> dict[str, Any]:
    content = json.loads(sidecar_of(path).read_bytes(), object_hook=_revived)
    if content["format"] != _FORMAT:
        raise ValueError(f"its format is {content['format']!r}")
    return content | {"info": mne.Info(content["info"])}


def _checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _annotation_fields(notes: Any) -> dict[str, Any] | None:
    if notes is None:
        return None
    fields = {key: list(getattr(notes, key)) for key in ("onset", "duration", "description")}
    fields |= {"ch_names": list(notes.ch_names), "orig_time": notes.orig_time}
    extras = getattr(notes, "extras", ())
    return fields | ({"extras": list(extras)} if any(extras) else {})


def _epoch_fields(epochs: Any) -> dict[str, Any]:
    keys = ("events", "event_id", "tmin", "baseline", "selection", "drop_log", *_REJECTION)
    table = epochs.metadata
    return {key: getattr(epochs, key) for key in keys} | {
        # Events count the samples from before any decimation, and MNE does not tell that rate.
        "raw_sfreq": float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0]),
        "metadata": None if table is None else table.to_json(orient="table", double_precision=15),
    }


def _as_raw(raw: Any, content: dict[str, Any]) -> Any:
    first, length, info = content["raw"]["first_samp"], content["raw"]["n_times"], content["info"]
    check_memory(
        8 * info["nchan"] * length,
        "Reading a recording with its sidecar",
        "Clean the original again with format=fif.",
    )
    data = raw.get_data(np.arange(raw.info["nchan"]), 0, length)
    out = mne.io.RawArray(_with_whole_codes(data, info), info, first, verbose="error")
    notes = mne.Annotations(**content["annotations"])
    notes.onset -= out.first_time * (notes.orig_time is None)
    return out.set_annotations(notes, emit_warning=False)


def _as_epochs(epochs: Any, content: dict[str, Any]) -> Any:
    import pandas as pd

    fields, info = dict(content["epochs"]), content["info"]
    first_time, rate, table = (fields.pop(key) for key in ("tmin", "raw_sfreq", "metadata"))
    data = _with_whole_codes(epochs.get_data(np.arange(epochs.info["nchan"])), info)
    out = mne.EpochsArray(data, info, tmin=first_time, raw_sfreq=rate, proj=False, verbose="error")
    if out.tmin != first_time:
        out.shift_time(first_time, relative=False)
    # Given to the constructor, these would be done to the samples again.
    fields["baseline"] = fields["baseline"] and tuple(fields["baseline"])
    fields["drop_log"] = tuple(map(tuple, fields["drop_log"]))
    for key in ("events", "event_id", "baseline", "selection", "drop_log", *_REJECTION):
        setattr(out, key, fields[key])
    if table is not None:
        with mne.use_log_level("error"):
            out.metadata = pd.read_json(StringIO(table), orient="table")
    notes = content["annotations"]
    return out.set_annotations(notes and mne.Annotations(**notes), verbose="error")


def _with_whole_codes(data: Any, info: mne.Info) -> Any:
    """Trigger codes that were stored as microvolts come back a rounding error too large."""
    for row in trigger_rows(info):
        codes = np.trunc(levels := data[..., row, :])
        if np.allclose(levels, codes, rtol=2 * np.finfo("f4").eps, atol=0):
            levels[:] = codes
    return data


def _plain(value: Any) -> Any:
    """`value` as strict JSON; `_revived` is the inverse."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if sparse.issparse(value):
        matrix = sparse.csc_array(value)
        return {"$sparse": _plain([matrix.data, matrix.indices, matrix.indptr, matrix.shape])}
    if isinstance(value, np.ndarray):
        return {"$array": _plain(value.tolist())}
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, date):
        return {"$time" if isinstance(value, datetime) else "$date": value.isoformat()}
    if isinstance(value, float) and not np.isfinite(value):
        return {"$float": str(value)}
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _revived(item: dict[str, Any]) -> Any:
    makers: dict[str, Any] = {
        "$sparse": lambda parts: sparse.csc_array(tuple(parts[:3]), shape=tuple(parts[3])),
        "$array": np.array,
        "$time": datetime.fromisoformat,
        "$date": date.fromisoformat,
        "$float": float,
    }
    key = next(iter(item), None)
    return makers[key](item[key]) if len(item) == 1 and key in makers else item
