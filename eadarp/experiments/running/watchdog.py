"""Ends the local Ray and removes its folder once the driver is gone, even if that was killed.

Run as a script, with the folder and the driver's id as arguments and a pipe from the driver as its
input. Ray's agents would otherwise linger for a minute or more.
"""

import select
import shutil
import sys
from contextlib import suppress

import psutil

POLL_SECONDS = 2


def _started_in(home: str) -> set[psutil.Process]:
    """Only what this driver started has its private folder as its home."""
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("HOME") == home:
                found.add(process)
    return found


def main(folder: str, driver_id: int) -> None:
    # An agent wipes its environment when it takes a title, so it is noted while the driver lives.
    driver, descendants = psutil.Process(driver_id), set()
    while not select.select([sys.stdin], [], [], POLL_SECONDS)[0]:
        with suppress(psutil.Error):
            descendants.update(driver.children(recursive=True))
    for process in (descendants | _started_in(folder)) - {psutil.Process()}:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
