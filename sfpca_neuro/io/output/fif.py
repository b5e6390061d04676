"""FIF, in the sample format and calibration of the source, so no untouched sample changes.

MNE writes the header. A Raw's samples and annotations are written here, since `Raw.save` truncates
and wraps integers, recalibrates floats, and rounds onsets to 24 bits, which after some hours is
more than a sample.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import mne
import numpy as np
from mne.io.constants import FIFF

from ...core.arrays import FloatArray
from .content import (
    REMOVED,
    Precision,
    as_ascii,
    blocks,
    distinct,
    is_epochs,
    marks_of,
    source_files,
)
from .fif_tags import (
    END_OF_FILE,
    STORAGE,
    end_block,
    kind_of,
    numbers,
    places,
    start_block,
    tag,
    tags_of,
    text,
)

# Positions in a file are signed 32-bit numbers.
_SPLIT_BYTES = 2**31 - 2**24
_SKIP = "BAD_ACQ_SKIP"


class _OverflowError(Exception):
    """A sample lies outside the range of the integers."""


class _OffGridError(Exception):
    """More than the artefacts has changed, as by a new reference, and integers would round it."""


def check(inst: Any) -> None:
    """FIF holds any signal."""


def read(path: Path, *, epochs: bool) -> Any:
    if epochs:
        return mne.read_epochs(path, proj=False)
    return mne.io.read_raw_fif(path, allow_maxshield="yes")


def write(inst: Any, path: Path, *, in_bids: bool) -> Precision:
    sources = source_files(inst, ".fif", ".fif.gz")
    if is_epochs(inst):
        return _write_epochs(inst, path, sources)
    # The calibrations of other formats have more digits than FIF stores.
    calibrated = bool(sources) and inst.orig_format in STORAGE
    storage = inst.orig_format if calibrated else "double"
    while True:
        try:
            return _write_raw(inst, path, storage, calibrated, in_bids)
        except (_OverflowError, _OffGridError) as error:
            wider = "int" if isinstance(error, _OverflowError) else "single"
            storage = wider if storage == "short" else "double"
            for part in path.parent.iterdir():
                part.unlink()


def _write_epochs(epochs: Any, path: Path, sources: list[Path]) -> Precision:
    single = any(_holds_single_epochs(source) for source in sources if source.is_file())
    copy = epochs.copy().load_data()  # saving scales the samples in place
    _make_storable(copy, calibrated=single)
    # MNE could not read these back: it parts the names by semicolons, and escapes with them too.
    copy.event_id = {
        re.sub("[^\0-\xff]|;", lambda found: quote(found[0]), name): code
        for name, code in copy.event_id.items()
    }
    copy.save(path, fmt="single" if single else "double")
    units = np.array([channel["cal"] for channel in copy.info["chs"]])
    return Precision.of_floats("f4", units) if single else Precision(0 * units)


def _holds_single_epochs(path: Path) -> bool:
    types = (data_type for kind, data_type, _, _ in places(path) if kind == FIFF.FIFF_EPOCH)
    return next(types, None) == FIFF.FIFFT_MATRIX | FIFF.FIFFT_FLOAT


def _make_storable(inst: Any, *, calibrated: bool) -> None:
    """In place. What this loses, the comparison with the file will name."""
    for channel in () if calibrated else inst.info["chs"]:
        channel.update(cal=1.0, range=1.0)
    # Otherwise a reader scales the matrices by the calibrations, which may be others by then.
    for compensation in inst.info["comps"]:
        compensation["save_calibrated"] = True
    if (date := inst.info["meas_date"]) and abs(date.timestamp()) >= 2**31:
        inst.set_meas_date(None)
    if not all(name.isascii() for name in inst.ch_names):
        for projector in inst.info["projs"]:  # whose copies share this list with the original
            projector["data"]["col_names"] = list(projector["data"]["col_names"])
        names = distinct([as_ascii(name) for name in inst.ch_names])
        inst.rename_channels(dict(zip(inst.ch_names, names, strict=True)))


def _write_raw(raw: Any, path: Path, storage: str, calibrated: bool, in_bids: bool) -> Precision:
    stub = mne.io.RawArray(np.zeros((raw.info["nchan"], 1)), raw.info.copy())
    _make_storable(stub, calibrated=calibrated)
    units = np.array([_single(ch["cal"]) * _single(ch["range"]) for ch in stub.info["chs"]])
    length = max(round(raw.buffer_size_sec * raw.info["sfreq"]), 1)
    skips = _skips(raw, length)
    header, data_block = _header(raw, stub, storage, skips)
    buffers = _buffers(raw, length, storage, units, list(skips.values()))

    def name(part: int) -> str:
        if in_bids:
            return re.sub(r"(_desc-[^_]+)?_[^_]+$", rf"_split-{part + 1:02d}\g<0>", path.name)
        return f"{path.stem}-{part}{path.suffix}" if part else path.name

    part, waiting = 0, next(buffers, None)
    while waiting is not None:
        with path.with_name(name(part)).open("wb") as file:
            file.write(header + start_block(data_block))
            if first_sample := raw.first_samp + waiting[0]:
                file.write(numbers(FIFF.FIFF_FIRST_SAMPLE, first_sample))
            if part:
                file.write(_link(FIFF.FIFFV_ROLE_PREV_FILE, name(part - 1), part - 1))
            file.write(waiting[1])
            while (waiting := next(buffers, None)) is not None:
                if file.tell() + len(waiting[1]) > _SPLIT_BYTES and waiting[2]:
                    file.write(_link(FIFF.FIFFV_ROLE_NEXT_FILE, name(part + 1), part + 1))
                    break
                file.write(waiting[1])
            file.write(end_block(data_block) + end_block(FIFF.FIFFB_MEAS) + END_OF_FILE)
        part += 1
    if part == 1:
        path.with_name(name(0)).replace(path)
    if storage in ("short", "int"):
        return Precision(np.abs(units) / 2, float(np.finfo(float).eps))
    return Precision.of_floats(STORAGE[storage][0], units) if calibrated else Precision(0 * units)


def _single(value: float) -> float:
    return float(np.float32(value))


def _link(role: int, name: str, number: int) -> bytes:
    return (
        start_block(FIFF.FIFFB_REF)
        + numbers(FIFF.FIFF_REF_ROLE, role)
        + text(FIFF.FIFF_REF_FILE_NAME, name)
        + numbers(FIFF.FIFF_REF_FILE_NUM, number)
        + end_block(FIFF.FIFFB_REF)
    )


def _header(raw: Any, stub: Any, storage: str, skips: dict[int, range]) -> tuple[bytes, int]:
    """All that comes before the samples, and the kind of block that holds them."""
    shielded = raw.info.get("maxshield", False)
    data_block = FIFF.FIFFB_IAS_RAW_DATA if shielded else FIFF.FIFFB_RAW_DATA
    with TemporaryDirectory() as folder:
        # Only with integers does MNE leave the calibrations alone.
        stub.save(file := Path(folder, "header_raw.fif"), fmt="int")
        packing = numbers(FIFF.FIFF_DATA_PACK, STORAGE[storage][1])
        tags = [packing if kind == FIFF.FIFF_DATA_PACK else each for kind, each in tags_of(file)]
        tags = tags[: tags.index(start_block(data_block))]
        if raw.ch_names != stub.ch_names:
            tags = _with_full_names(tags, raw.ch_names)
        dated = stub.info["meas_date"] is not None
        tags += _annotation_tags(raw, dated, list(skips), Path(folder, "header-annot.fif"))
    return b"".join(tags), data_block


def _with_full_names(tags: list[bytes], names: list[str]) -> list[bytes]:
    """MNE writes only ASCII names, but reads any from the blocks that hold long ones."""
    full = (text(FIFF.FIFF_CH_DACQ_NAME, name) for name in names)
    start, end = start_block(FIFF.FIFFB_CH_INFO), end_block(FIFF.FIFFB_CH_INFO)
    if start in tags:
        return [next(full) if kind_of(each) == FIFF.FIFF_CH_DACQ_NAME else each for each in tags]
    at = tags.index(end_block(FIFF.FIFFB_MEAS_INFO))
    return [*tags[:at], *(start + name + end for name in full), *tags[at:]]


def _annotation_tags(raw: Any, dated: bool, left_out: list[int], scratch: Path) -> list[bytes]:
    notes = raw.annotations.copy()
    notes.delete(left_out)
    if not len(notes):
        return []
    # The rate is stored in single precision, and each onset is to stay on its sample.
    spans = np.delete([mark[:2] for mark in marks_of(raw)], left_out, axis=0)
    starts, stops = (raw.first_samp + spans.T) / _single(raw.info["sfreq"])
    words = ":".join(each.replace(":", "{COLON}") for each in notes.description)
    ours = [
        numbers(FIFF.FIFF_MNE_BASELINE_MIN, starts, "double"),
        numbers(FIFF.FIFF_MNE_BASELINE_MAX, stops, "double"),
        text(FIFF.FIFF_COMMENT, words),
    ]
    replaced = {kind_of(each): each for each in ours}
    if not dated:
        replaced[FIFF.FIFF_MEAS_DATE] = b""
    if not any(getattr(notes, "extras", ())):
        replaced[FIFF.FIFF_FREE_LIST] = b""
    notes.save(scratch)
    tags = [replaced.get(kind, each) for kind, each in tags_of(scratch)]
    block = FIFF.FIFFB_MNE_ANNOTATIONS
    return tags[tags.index(start_block(block)) : tags.index(end_block(block)) + 1]


def _skips(raw: Any, length: int) -> dict[int, range]:
    """By annotation, the pauses that take no room in a file, and which a reader annotates."""
    found, end = {}, 0
    for index, mark in enumerate(marks_of(raw)):
        start, stop = round(mark.start), round(mark.stop)
        # A pause is counted in buffers of the length of the next one.
        inside = mark.text == _SKIP and end < start < stop <= raw.n_times - length
        if inside and start % length == stop % length == 0:
            span = range(start, stop, length)
            if not any(raw.get_data(start=at, stop=at + length).any() for at in span):
                found[index], end = span, stop
    return found


def _buffers(
    raw: Any, length: int, storage: str, units: FloatArray, skips: list[range]
) -> Iterator[tuple[int, bytes, bool]]:
    """The first sample and the bytes of each buffer, and whether a file may begin with it."""
    dtype, data_type = STORAGE[storage]
    skipped, paused = {start for span in skips for start in span}, 0
    removed = np.reshape([m[:2] for m in marks_of(raw) if m.text.startswith(REMOVED)], (-1, 2))
    for first, block in blocks(raw, multiple=length, doing="Writing"):
        scaled = block / units[:, None]
        if np.dtype(dtype).kind == "i":
            _round_to_integers(scaled, block, units, dtype, np.round(removed).astype(int) - first)
        stored = scaled.T.astype(dtype, order="C")
        for at in range(0, len(stored), length):
            if first + at in skipped:
                paused += 1
                continue
            pause = numbers(FIFF.FIFF_DATA_SKIP, paused) if paused else b""
            buffer = tag(FIFF.FIFF_DATA_BUFFER, data_type, stored[at : at + length].tobytes())
            yield first + at, pause + buffer, not paused
            paused = 0


def _round_to_integers(
    scaled: FloatArray, block: FloatArray, units: FloatArray, dtype: str, removed: Any
) -> None:
    """In place. Only samples in the `removed` spans may change by it."""
    np.rint(scaled, out=scaled)
    rounded = (scaled * units[:, None] != block).any(axis=0)
    for start, stop in removed[(removed[:, 1] > 0) & (removed[:, 0] < len(rounded))]:
        rounded[max(start, 0) : stop] = False
    if rounded.any():
        raise _OffGridError
    limits = np.iinfo(np.dtype(dtype))
    if not limits.min <= scaled.min() <= scaled.max() <= limits.max:
        raise _OverflowError
