"""What MNE's Raw does not say of the file behind it."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

# In a CTF .res4 file: the samples in a trial, and after four bytes the sampling rate.
_RES4_OFFSET, _RES4_FIELDS = 1288, ">i4xd"


def reads_wrongly_in_pieces(raw: Any) -> bool:
    """Whether `raw` is an unloaded EDF or BDF file whose channels have different rates.

    MNE resamples each piece that it reads of those on its own, and shifts it in time.
    """
    for name in () if raw.preload else raw.filenames:
        ending = Path(name or "").suffix.lower()
        if ending == ".gdf" or (ending in (".edf", ".bdf") and _has_mixed_rates(Path(name))):
            return True
    return False


def _has_mixed_rates(path: Path) -> bool:
    with path.open("rb") as file:
        count = int(file.read(256)[252:].replace(b"\0", b" "))
        labels = [file.read(16) for _ in range(count)]
        file.seek(256 + 216 * count)
        sizes = [int(file.read(8).replace(b"\0", b" ")) for _ in range(count)]
    return (
        len({size for size, label in zip(sizes, labels, strict=True) if b"DF Annot" not in label})
        > 1
    )


def trial_joins(raw: Any) -> list[int]:
    """The samples at which the trials of a CTF data set meet. MNE lays them end to end unmarked."""
    files = [Path(name) for name in raw.filenames if name]
    headers = {file.with_suffix(".res4") for file in files if file.suffix.endswith("meg4")}
    if len(headers) != 1 or not (header := headers.pop()).is_file():
        return []
    with header.open("rb") as file:
        file.seek(_RES4_OFFSET)
        length, rate = struct.unpack(_RES4_FIELDS, file.read(struct.calcsize(_RES4_FIELDS)))
    step = length * raw.info["sfreq"] / rate
    edges = np.round(np.arange(step, raw.last_samp, step)).astype(int) - raw.first_samp
    edges = edges[(edges > 1) & (edges < raw.n_times - 1)].tolist()
    clock = [name for name in raw.ch_names if name.startswith("SCLK")][:1]

    def runs_on(edge: int) -> bool:
        before, across, _ = np.diff(raw.get_data(clock, edge - 2, edge + 2, verbose="error")[0])
        return bool(before > 0 and abs(across / before - 1) < 0.5)

    # A continuous recording is stored in trials too, but its clock runs on.
    return [edge for edge in edges if not (clock and runs_on(edge))]
