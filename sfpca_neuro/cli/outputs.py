"""The options and the closing lines of a command that writes a report."""

import argparse
from collections.abc import Sequence
from pathlib import Path


def add_output_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    """Declare --out and --overwrite."""
    parser.add_argument(
        "--out", metavar="DIR", default=default, help="where to write (default: %(default)s)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results there")


def print_files(files: Sequence[Path]) -> None:
    """List the files written, of which the last is the report."""
    print("\nWrote:", *(f"  {file}" for file in files), sep="\n")
    print(f"Open the report in a browser: {files[-1].resolve().as_uri()}")
