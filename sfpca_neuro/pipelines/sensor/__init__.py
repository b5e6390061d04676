"""The fit of an EEG or MEG recording, and its use on other recordings."""
