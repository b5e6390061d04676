"""Reading BIDS data sets, and writing derivatives that start from the source's own sidecars."""

from .layout import sidecars_of
from .reading import with_sidecars

__all__ = ["sidecars_of", "with_sidecars"]
