"""Lets `python -m harr_ros` stand for `harr`."""

import sys

from harr_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
