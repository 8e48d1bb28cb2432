"""Runs a user's program, and ends it with all its descendants at the limit or when we are gone.

A script. Its arguments are the seconds allowed, the run's scratch folder and the program's own.
Its input is a pipe that closes when the caller dies, and its output says how the program ended.
"""

import ctypes
import json
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

PR_SET_CHILD_SUBREAPER = 36
POLL_SECONDS = 0.01
LAST_WORDS_SECONDS = 2  # from SIGTERM to SIGKILL


def _wait(program: subprocess.Popen[bytes], seconds: float) -> bool:
    """False if the caller is gone."""
    deadline = time.monotonic() + seconds
    while program.poll() is None and time.monotonic() < deadline:
        if select.select([sys.stdin], [], [], POLL_SECONDS)[0]:
            return False
    return True


def _signal_all(number: int) -> bool:
    descendants = psutil.Process().children(recursive=True)
    for process in descendants:
        with suppress(psutil.Error):
            process.send_signal(number)
    return bool(descendants)


def main(seconds: float, scratch: str, arguments: list[str]) -> None:
    if os.fork():  # Ray kills a worker's children with it, which would leave the program alone
        os._exit(0)
    if sys.platform == "linux":  # orphans then come to us, to be ended and counted
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        program = subprocess.Popen(
            arguments, stdin=subprocess.DEVNULL, stdout=sys.stderr, process_group=0
        )
    except OSError as error:
        print(f"cannot run {arguments[0]}: {error.strerror}", file=sys.stderr)
        print(json.dumps([127, False, 0]))
        return
    wanted = _wait(program, seconds)
    overran = program.poll() is None
    if wanted and overran:
        _signal_all(signal.SIGTERM)
        wanted = _wait(program, LAST_WORDS_SECONDS)
    while _signal_all(signal.SIGKILL):
        program.wait()
        with suppress(ChildProcessError):
            os.wait()
    if not wanted:
        shutil.rmtree(scratch, ignore_errors=True)
        return
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(json.dumps([program.returncode, overran, usage.ru_utime + usage.ru_stime]))


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2], sys.argv[3:])
