"""The `sfpca-neuro` command: argument parsing and printing."""
