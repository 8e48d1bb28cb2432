"""Code that a test plants in Ray's workers, to run before each of our solvers' runs."""

import os
import tempfile
import textwrap
from contextlib import suppress

import psutil

from eadarp.paths import PACKAGE

HOOK = """
import sys
if any("default_worker" in argument for argument in sys.orig_argv):
    import os, time, eadarp.api

    solve = eadarp.api.solve

    def planted(instance, solver, seed, **parameters):
{}
        return solve(instance, solver, seed, **parameters)

    eadarp.api.solve = planted
"""


def planting(code, folder):
    """The environment for a sweep whose workers run the code."""
    (folder / "sitecustomize.py").write_text(HOOK.format(textwrap.indent(code, " " * 8)))
    return {"PYTHONPATH": os.pathsep.join([str(folder), str(PACKAGE.parent)])}


def busy_workers(process):
    def is_busy(child):
        with suppress(psutil.NoSuchProcess):
            return child.name().startswith("ray::run_task")

    return list(filter(is_busy, process.children(recursive=True)))


class Gate:
    """Holds the runs of a sweep on one CPU, so that the test decides how far it gets."""

    def __init__(self, folder):
        self.tickets = tempfile.mkdtemp(dir=folder)
        code = f"while not (found := os.listdir({self.tickets!r})): time.sleep(0.05)\n"
        self.env = planting(code + f"os.remove(os.path.join({self.tickets!r}, found[0]))", folder)

    def let_through(self, runs):
        for _ in range(runs):
            os.close(tempfile.mkstemp(dir=self.tickets)[0])
