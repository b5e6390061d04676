"""`sfpca-neuro clean` as a whole process, beside the MNE script that cleans with ICA.

Run it as ``python -m benchmarks.command``. It writes its recordings into a temporary folder; the
part `large` needs 10 GB there.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import real_blinks, recordings, speed
from benchmarks.measuring import print_table
from sfpca_neuro import SFPCA, clean_cohort
from sfpca_neuro.adapters.sensors.lazy import LazyRaw
from sfpca_neuro.datasets import simulate_eeg

LEGEND = "Whole processes on one thread: seconds of CPU (and on the clock), and peak memory."
PARTS = ("minute", "twenty", "large", "scaling", "excerpt")

ICA_SCRIPT = """
import sys, mne
raw = mne.io.read_raw(sys.argv[1], preload=True)
copy = raw.copy().filter(1, None)
ica = mne.preprocessing.ICA(20, random_state=0).fit(copy)
ica.exclude = ica.find_bads_eog(copy, ["Fp1", "Fp2"])[0]
ica.apply(raw).save(sys.argv[2] + "/cleaned_raw.fif")
"""
# A child's peak memory would start at that of its parent, so a small process stands between.
_MEASURER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Cost(NamedTuple):
    cpu: float
    clock: float
    memory: float
    written: int


def cost_of(words: list[str], out: Path, checkout: Path | None = None) -> Cost:
    """Of Python with these arguments, which writes into `out`."""
    out.mkdir()
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = os.environ | threads | ({"PYTHONPATH": str(checkout)} if checkout else {})
    # Every program runs from bytecode, as it does once it is installed.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment.setdefault("PYTHONPYCACHEPREFIX", str(out.with_name("bytecode")))
    command, started = [sys.executable, "-c", _MEASURER, sys.executable, *words], time.monotonic()
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=checkout)
    clock = time.monotonic() - started
    if done.returncode:
        raise RuntimeError(done.stderr)
    written = sum(file.stat().st_size for file in out.rglob("*.fif"))
    shutil.rmtree(out)
    cpu, memory = map(float, done.stdout.split())
    return Cost(cpu, clock, memory, written)


def compared(
    name: str, file: Path, repeats: int, *, alone: bool = False, earlier: Path | None = None
) -> Iterator[dict[str, str]]:
    """Medians, taken in turns. Unless the command runs `alone`, the script is the yardstick."""
    out = file.with_name("out")
    clean = ["-m", "sfpca_neuro", "clean", str(file), "--out", str(out)]
    ways: dict[str, tuple[list[str], Path | None]] = {"`clean`": (clean, None)}
    if not alone:
        ways["`clean --no-report`"] = [*clean, "--no-report"], None
        ways["ICA script"] = ["-c", ICA_SCRIPT, str(file), str(out)], None
    if earlier:
        ways["`clean`, earlier"] = clean, earlier
    rounds = [[cost_of(words, out, at) for words, at in ways.values()] for _ in range(repeats)]
    costs = {
        way: Cost(*map(statistics.median, zip(*own, strict=True)))
        for way, own in zip(ways, zip(*rounds, strict=True), strict=True)
    }
    raw = mne.io.read_raw(file)
    size, stored = (
        8 * raw.info["nchan"] * int(raw.n_times),
        sum(map(os.path.getsize, raw.filenames)),
    )
    for way, cost in costs.items():
        yield {
            "Recording": name,
            "Program": way,
            "Seconds": f"{cost.cpu:.1f} ({cost.clock:.1f})",
            "÷ ICA script": "" if alone else f"{cost.cpu / costs['ICA script'].cpu:.2f}",
            "Memory": f"{cost.memory / 1e9:.2f} GB",
            "÷ data in float64": f"{cost.memory / size:.2f}",
            "FIF out ÷ in": f"{cost.written / stored:.2f}",
        }
    for part in raw.filenames:
        Path(part).unlink()


def real_eeg(data: Path, sfreq: float) -> Any:
    """Ten minutes of 64 channels with blinks: the six runs of one subject, resampled."""
    runs = [recordings.read(data, f"S001R{run:02}") for run in (1, 2, 3, 6, 10, 14)]
    return mne.concatenate_raws(runs).set_annotations(None).resample(sfreq, method="polyphase")


def write_repeated(raw: Any, minutes: float, file: Path) -> Path:
    """`raw` again and again, with an amplifier's noise of 1 µV that never repeats."""
    samples, rng = raw.get_data(), np.random.default_rng(0)

    def read(first: int, last: int) -> np.ndarray:
        block = samples.take(np.arange(first, last), axis=1, mode="wrap")
        return block + 1e-6 * rng.standard_normal(block.shape, np.float32)

    info = mne.create_info(raw.ch_names, raw.info["sfreq"], "eeg").set_montage(raw.get_montage())
    LazyRaw(info, read, round(60 * minutes * info["sfreq"])).save(file)
    return file


def command_rows(
    data: Path, folder: Path, parts: list[str], repeats: int, earlier: Path | None
) -> Iterator[dict[str, str]]:
    file = folder / "eeg_raw.fif"
    minute = recordings.read(data, "S003R01")
    minute.save(file)
    list(compared("To fill the caches", file, 1, alone=parts == ["large"], earlier=earlier))
    if "minute" in parts:
        minute.save(file)
        yield from compared("1 min × 64 × 160 Hz", file, repeats, earlier=earlier)
    if "twenty" in parts:
        write_repeated(real_eeg(data, 1000), 20, file)
        yield from compared("20 min × 64 × 1 kHz", file, repeats, earlier=earlier)
    if "large" in parts:
        write_repeated(real_eeg(data, 500), 480, file)
        yield from compared("8 h × 64 × 500 Hz", file, 1, alone=True)
        simulated = simulate_eeg(duration=120, sfreq=1000, montage=speed.large_montage()).raw
        write_repeated(simulated, 60, file)
        yield from compared("1 h × 306 × 1 kHz", file, 1, alone=True)


def scaling_rows(data: Path, folder: Path) -> Iterator[dict[str, str]]:
    file = write_repeated(real_eeg(data, 1000).filter(1, None), 60, folder / "hour_raw.fif")
    hour = mne.io.read_raw(file)
    six = hour.copy().crop(0, 360)
    SFPCA().fit(six, stop=30.0)

    def cpu(raw: Any) -> float:
        started = time.process_time()
        SFPCA().fit(raw)
        return time.process_time() - started

    with threadpool_limits(1):
        yield speed.row("`SFPCA(5).fit`, 60 min × 64 × 1 kHz", cpu(hour), "6 min", cpu(six))
    file.unlink()


def excerpt_rows(data: Path, folder: Path) -> Iterator[dict[str, str]]:
    """The twenty minutes at 1 kHz, cleaned by a fit of an excerpt and by a fit of every sample."""
    file = write_repeated(real_eeg(data, 1000), 20, folder / "twenty_raw.fif")
    original = mne.io.read_raw(file, preload=True)

    def in_band(raw: Any) -> Any:
        return raw.copy().resample(200, method="polyphase").filter(*recordings.BAND)

    before = in_band(original)
    peaks = real_blinks.find_blinks(before)
    for name, decim in {"An excerpt (default)": None, "All (`--decim 1`)": 1}.items():
        (row,) = clean_cohort(file, folder / "out", decim=decim, report=False)
        cleaned = mne.io.read_raw(folder / "out/twenty_raw/cleaned_raw.fif", preload=True)
        after = in_band(cleaned)
        yield {
            "Fitted": name,
            "Samples fitted": f"{row['samples']:,}",
            "Blinks missed": f"{real_blinks.missed(before, after, peaks).sum()} of {peaks.size}",
            "Left": f"{real_blinks.left(before, after, peaks):.3f}",
            "Stated as unchanged": f"{1 - row['share cleaned']:.1%}",
            "Equal bit for bit": f"{real_blinks.untouched(original, cleaned):.1%}",
        }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.command", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    add(
        "--data", type=Path, default=os.environ.get("SFPCA_NEURO_TEST_DATA"), help="real recordings"
    )
    add("--repeats", type=int, default=3, help="runs of each program")
    add("--earlier", type=Path, help="a checkout of another version, to run its command too")
    args = parser.parse_args()
    parts = args.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if not (args.data and args.data.is_dir()):
        parser.error("--data must be the folder of real recordings")
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as name:
        if set(parts) - {"scaling", "excerpt"}:
            rows = command_rows(args.data, Path(name), parts, args.repeats, args.earlier)
            print_table(LEGEND, rows)
        if "scaling" in parts:
            print_table("The fit alone, in seconds of CPU.", scaling_rows(args.data, Path(name)))
        if "excerpt" in parts:
            print_table("What an excerpt costs in accuracy.", excerpt_rows(args.data, Path(name)))


if __name__ == "__main__":
    main()
