"""The same as `eadarp report`."""

import sys

from eadarp.cli import main

if __name__ == "__main__":
    main(["report", *sys.argv[1:]])
