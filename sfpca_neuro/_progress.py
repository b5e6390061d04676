"""Progress bars for the steps that go through a whole recording."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_SHOWN = ContextVar("progress", default=False)
_PATIENCE = 2.0  # seconds

Item = TypeVar("Item")


@contextmanager
def showing_progress(shown: bool) -> Iterator[None]:
    token = _SHOWN.set(shown)
    try:
        yield
    finally:
        _SHOWN.reset(token)


def progress(items: Sequence[Item], doing: str) -> Iterable[Item]:
    """`items`, with a bar on stderr once they take long, if within `showing_progress`."""
    if not (doing and _SHOWN.get()):
        return items
    from tqdm import tqdm

    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(items, doing, leave=False, delay=_PATIENCE, mininterval=1, bar_format=shape)
