"""`python -m daq`, for a computer on which the `pvbench` command is not on the path."""

import sys

from daq.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
