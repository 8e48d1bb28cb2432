"""One run of a user's function, in the process that was forked for it."""

import ctypes
import faulthandler
import importlib
import os
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from eadarp.experiments.running.bootstrap import top_module, unload
from eadarp.experiments.running.code import require_same_modules
from eadarp.experiments.running.ours import solve_with_ours
from eadarp.experiments.running.work import Outcome, Work, failure_from_exception, success
from eadarp.model.instance import Instance
from eadarp.solvers import loaded_solvers
from eadarp.solvers.own.guard import adopt_orphans
from eadarp.solvers.own.parameters import FUNCTION, find_function
from eadarp.solvers.own.solve import run_own_solver

PR_SET_PDEATHSIG = 1


class RunSetup(NamedTuple):
    """The supervisor's message to the child: the run, and the worker's surroundings."""

    instance: Instance
    work: Work
    seed: int
    folder: str
    path: list[str]
    environment: dict[str, str]


class Loaded(NamedTuple):
    """The child's first message, with which the run begins."""

    at: float


class Finished(NamedTuple):
    """The child's last message."""

    outcome: Outcome
    solvers: frozenset[str]  # of ours, which later runs should find loaded


def run_in_child(supervisor: Connection) -> None:
    """Take a run from the supervisor, do it, and send back its outcome."""
    os.setsid()  # a solver may signal its whole group
    adopt_orphans()
    if sys.platform == "linux":  # should the template be killed, nobody else would end us
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    faulthandler.enable()
    np.random.seed()  # or all forks would draw the same numbers
    pid, began = os.getpid(), time.time()
    setup: RunSetup = supervisor.recv()
    work, target = setup.work, str(setup.work.target)
    outcome: Outcome
    try:
        _take_on_surroundings(setup)
        find_function(target)
        require_same_modules(target, work.own)
        began = time.time()
        supervisor.send(Loaded(began))
        if work.solver == FUNCTION:
            result = run_own_solver(setup.instance, FUNCTION, setup.seed, work.parameters)
        else:
            result = solve_with_ours(setup.instance, work, setup.seed)
        outcome = success(result, began)
    except BaseException:
        if os.getpid() != pid:  # the solver's own fork, on its way out
            raise
        outcome = failure_from_exception(began)
    if os.getpid() == pid:
        supervisor.send(Finished(outcome, loaded_solvers()))


def _take_on_surroundings(setup: RunSetup) -> None:
    """Take on the worker's surroundings, in which the user's modules hide any of the same name."""
    os.chdir(setup.folder)
    os.environ.update(setup.environment)
    sys.path[:] = setup.path
    importlib.invalidate_caches()
    for name in set(map(top_module, setup.work.own)):
        unload(name)
