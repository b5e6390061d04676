"""Evoked responses on arrays: trials × channels × time."""
