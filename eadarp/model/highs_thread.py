"""Runs HiGHS on a thread of its own, and counts that thread's CPU time for the caller.

A thread's first model fixes the number of HiGHS's workers for all its later ones. So on the
caller's thread, our models and those of a user would refuse each other. Resetting that number is
no way out: it crashes a user's model that calls us back.
"""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait


class _Helper(threading.local):
    """One for each thread that calls. It is kept, as starting it takes longer than a small LP."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "highs")
        self.seconds = 0.0

    def end(self) -> None:
        """End the thread. The next call starts another."""
        self.thread.shutdown()
        self.thread = ThreadPoolExecutor(1, "highs")


_helper = _Helper()

if hasattr(os, "register_at_fork"):  # or a forked child would wait for ever on the missing thread
    os.register_at_fork(before=_helper.end)


def run_apart(run: Callable[[], object]) -> None:
    """Call a model's `run`, and wait for it."""

    def timed() -> float:
        began = time.thread_time()
        run()
        return time.thread_time() - began

    running = _helper.thread.submit(timed)
    try:
        _helper.seconds += running.result()
    except KeyboardInterrupt:
        wait([running])  # or the caller could change the model while it runs
        raise


def cpu_time() -> float:
    """That of this thread, with the models that it has waited for."""
    return time.thread_time() + _helper.seconds
