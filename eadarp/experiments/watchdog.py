"""Ends the local Ray and removes its folder once the driver is gone, even if that was killed.

Run as a script, with the folder as its argument and a pipe from the driver as its input. Ray's
agents would otherwise linger for a minute or more.
"""

import shutil
import sys
from contextlib import suppress

import psutil


def _started_in(home: str) -> list[psutil.Process]:
    """Only the processes that this driver started have its private folder as their home."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("HOME") == home:
                found += [process, *process.children(recursive=True)]
    return found


if __name__ == "__main__":
    sys.stdin.read()
    for leftover in _started_in(sys.argv[1]):
        with suppress(psutil.Error):
            leftover.kill()
    shutil.rmtree(sys.argv[1], ignore_errors=True)
