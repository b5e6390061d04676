"""One writer for each output format, and the comparison of a file with what was meant."""
