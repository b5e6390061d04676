"""Run the command line as ``python -m sfpca_neuro``."""

import sys

from .cli.main import main

if __name__ == "__main__":
    sys.exit(main())
