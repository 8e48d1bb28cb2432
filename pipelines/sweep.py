"""The same as `eadarp sweep`."""

import sys

from eadarp.cli import main

if __name__ == "__main__":
    main(["sweep", *sys.argv[1:]])
