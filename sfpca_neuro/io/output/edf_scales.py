"""How each channel is mapped to EDF's 16 bits, by a range that is written in 8 characters."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from pathlib import Path
from typing import Any

import numpy as np
from mne.io.constants import FIFF

from ...adapters.sensors.channels import listing
from ...core.arrays import FloatArray
from .content import MICRO, blocks, is_voltage, refusal, source_files

WIDTH = 8
_LOWEST, _HIGHEST = -(2**15), 2**15 - 1
_FACTORS = {"uV": MICRO, "µV": MICRO, "mV": 1e-3}
_UNITS = {FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m", FIFF.FIFF_UNIT_CEL: "degC"}
_UNITS |= {FIFF.FIFF_UNIT_S: "S"}


@dataclass(frozen=True)
class Scale:
    """The fields of a signal's header. The sums follow MNE's reader, to the last bit."""

    unit: str
    low: str
    high: str
    digital_low: int = _LOWEST
    digital_high: int = _HIGHEST
    #: Whether the samples lie on its steps already, apart from those that were cleaned.
    exact: bool = False

    @property
    def _gain(self) -> float:
        return (float(self.high) - float(self.low)) / (self.digital_high - self.digital_low)

    @property
    def _offset(self) -> float:
        return float(self.low) - self.digital_low * self._gain

    @property
    def step(self) -> float:
        return abs(self._gain) * _FACTORS.get(self.unit, 1)

    def digital(self, values: FloatArray) -> FloatArray:
        return np.rint((values / _FACTORS.get(self.unit, 1) - self._offset) / self._gain)

    def rounded(self, values: FloatArray) -> FloatArray:
        return (self.digital(values) * self._gain + self._offset) * _FACTORS.get(self.unit, 1)


def scales_of(raw: Any) -> tuple[list[Scale], FloatArray]:
    """A scale for each channel, and how much the channel typically varies within a second."""
    n_channels, second = raw.info["nchan"], int(np.clip(raw.info["sfreq"], 2, raw.n_times))
    extremes, whole, spreads = [], np.ones(n_channels, bool), []
    inherited, on_steps = _scales_of_source(raw), np.zeros(n_channels)
    for _, block in blocks(raw, multiple=second):
        extremes += [block.min(axis=1), block.max(axis=1)]
        if not (finite := np.isfinite(extremes[-2:]).all(axis=0)).all():
            names = listing([raw.ch_names[row] for row in np.flatnonzero(~finite)])
            raise refusal("edf", f"cannot hold the missing or infinite samples of {names}")
        whole[whole] = (block[whole] == np.rint(block[whole])).all(axis=1)
        seconds = block[:, : block.shape[1] // second * second].reshape(n_channels, -1, second)
        spreads.append((seconds - seconds[..., :1]).std(axis=2))
        for row, scale in inherited.items():
            on_steps[row] += np.count_nonzero(scale.rounded(block[row]) == block[row])
    scales = []
    for row, (values, volts) in enumerate(
        zip(np.transpose(extremes), is_voltage(raw), strict=True)
    ):
        ends = np.array([values.min(), values.max()])
        unit = "uV" if volts else _UNITS.get(raw.info["chs"][row]["unit"], "")
        kept = inherited.get(row) if 2 * on_steps[row] > raw.n_times else None
        scales.append(_scale(ends, unit, bool(whole[row]) and not volts, kept))
    return scales, np.median(np.hstack(spreads), axis=1)


def _scale(ends: FloatArray, unit: str, whole: bool, kept: Scale | None) -> Scale:
    if kept and all(kept.digital_low <= end <= kept.digital_high for end in kept.digital(ends)):
        return kept
    span = _HIGHEST - _LOWEST
    limits = f"{ends[0]:.0f}", f"{ends[0] + span:.0f}"
    if whole and np.ptp(ends) <= span and max(map(len, limits)) <= WIDTH:
        return Scale(unit, *limits, exact=True)
    low, high = ends / _FACTORS.get(unit, 1)
    if low == high:
        high += abs(high) or 1
    return Scale(unit, _outwards(low, ROUND_FLOOR), _outwards(high, ROUND_CEILING))


def _outwards(value: float, rounding: str) -> str:
    """The nearest number on one side of `value` that fits a field, with an exponent if need be."""
    exact, texts = Decimal(value), []
    for digits in range(1, WIDTH + 1):
        exponent = exact.adjusted() - digits + 1
        near = exact.quantize(Decimal(1).scaleb(exponent), rounding)
        texts.append(f"{near:f}")
        if not 1 <= abs(value) < 10 ** (WIDTH - 1):
            texts.append(f"{near.scaleb(-exponent):f}E{exponent}")
    fitting = (text for text in texts if len(text) <= WIDTH)
    return min(fitting, key=lambda text: (abs(Decimal(text) - exact), "E" in text))


def _scales_of_source(raw: Any) -> dict[int, Scale]:
    """By row, those of the EDF file that `raw` was read from."""
    files = source_files(raw, ".edf")
    known = _read_scales(files[0]) if files and files[0].is_file() else {}
    return {row: known[name] for row, name in enumerate(raw.ch_names) if name in known}


def _read_scales(path: Path) -> dict[str, Scale]:
    with path.open("rb") as file:
        count = int(file.read(256)[252:].replace(b"\0", b" "))
        labels, _, *fields = (
            [file.read(width).decode("latin-1").strip(" \0") for _ in range(count)]
            for width in (16, 80, *[WIDTH] * 5)
        )
    scales = {}
    for label, unit, low, high, least, most in zip(labels, *fields, strict=True):
        try:
            scale = Scale(unit.replace("µ", "u"), low, high, int(least), int(most), exact=True)
            usable = (
                scale.step > 0 and _LOWEST <= scale.digital_low < scale.digital_high <= _HIGHEST
            )
        except (ValueError, ZeroDivisionError):
            continue
        if usable and scale.unit.isascii():
            # Steps are split where bits are to spare. By powers of two, no old sample changes.
            while 2 * scale.digital_low >= _LOWEST and 2 * scale.digital_high <= _HIGHEST:
                low_end, high_end = 2 * scale.digital_low, 2 * scale.digital_high
                scale = replace(scale, digital_low=low_end, digital_high=high_end)
            scales[label] = scale
    return scales
