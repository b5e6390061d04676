"""The command line of a benchmark that reads real data."""

import argparse
import os
from pathlib import Path


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    default = os.environ.get("SFPCA_NEURO_TEST_DATA")
    about = "the folder that holds the real recordings"
    parser.add_argument("--data", type=Path, default=default, required=not default, help=about)
    return parser
