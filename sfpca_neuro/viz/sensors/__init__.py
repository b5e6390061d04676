"""Figures of EEG and MEG."""
