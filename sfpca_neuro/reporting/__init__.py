"""From a fitted model and its data to the figures of `viz`."""
