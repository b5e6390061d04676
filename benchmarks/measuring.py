"""Timing, memory and printing, shared by the benchmarks."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(*works: Callable[[], object], repeats: int) -> list[float]:
    """Median seconds of each, taken in turns so that a busy spell falls on all alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def peak_memory() -> float:
    """Of this process, in bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if that is higher
        return 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def print_table(title: str, rows: Iterable[dict[str, str]]) -> list[dict[str, str]]:
    """Print a Markdown table, each row as soon as it is measured, and return the rows."""
    print(f"\n{title}\n")
    printed: list[dict[str, str]] = []
    for row in rows:
        if not printed:
            print("| " + " | ".join(row) + " |\n|" + "---|" * len(row))
        print("| " + " | ".join(row.values()) + " |", flush=True)
        printed.append(row)
    return printed


def halved_and_doubled(module: ModuleType, name: str, measure: Callable[[], str]) -> dict[str, str]:
    """A row with what `measure` says when this constant of `module` is changed."""
    row, value = {"Constant": name}, getattr(module, name)
    for label, factor in {"Halved": 0.5, "Doubled": 2}.items():
        changed = type(value)(value * factor)
        # Constants below 1 are shares, quantiles or cosines, which cannot pass it.
        with mock.patch.object(module, name, min(changed, 0.99) if value < 1 else changed):
            row[label] = measure()
    return row
