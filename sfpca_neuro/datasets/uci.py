"""The UCI EEG Database's reader, which lies with those of the other formats."""

from ..io.uci.reading import read_uci_eeg

__all__ = ["read_uci_eeg"]
