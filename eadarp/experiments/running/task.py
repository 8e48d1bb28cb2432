"""What a Ray worker runs, once it has the sweep's code."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eadarp import api
from eadarp.errors import InputError
from eadarp.experiments.running.code import code_version, on_this_node
from eadarp.experiments.running.machine import solving_versions
from eadarp.experiments.running.ours import solve_with_ours
from eadarp.experiments.running.work import (
    HOLDS_UNDER_CURVE,
    NoteStage,
    Outcome,
    PlanFigures,
    Success,
    Work,
    attach_output,
    failure,
    failure_from_exception,
    success,
)
from eadarp.formats.plan_json import plan_from_dict
from eadarp.formats.scenario.curve_what_if import with_charging_curve
from eadarp.model.instance import Instance
from eadarp.solvers.own.output import Transcript
from eadarp.solvers.own.parameters import ARGUMENTS, PROGRAM

DEPOSIT_SECONDS = 1  # between copies of a run's output to a place that outlives the worker
DEPOSIT_CHARACTERS = 100_000  # from its end


def run_pickled(
    instance: bytes,
    work: bytes,
    seed: int,
    note: NoteStage,
    deposit: Callable[[str], None],
    shipped: Path,
) -> Outcome:
    """Do one run for `bootstrap.run_task`, which cannot unpickle it before the code is there."""
    output = Transcript()
    with _depositing(output, deposit):
        return perform(pickle.loads(instance), pickle.loads(work), seed, note, shipped, output)


@contextmanager
def _depositing(output: Transcript, deposit: Callable[[str], None]) -> Iterator[None]:
    """Pass the end of the output to `deposit` whenever it has grown, during the block."""
    over = threading.Event()

    def keep_up() -> None:
        size = 0
        while not over.wait(DEPOSIT_SECONDS):
            if output.size > size:
                size = output.size
                deposit(output.text()[-DEPOSIT_CHARACTERS:])

    thread = threading.Thread(target=keep_up, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def perform(
    instance: Instance,
    work: Work,
    seed: int,
    note: NoteStage = lambda _: None,
    shipped: Path = Path(),
    output: Transcript | None = None,
) -> Outcome:
    """Do one run in or from this process. Whatever goes wrong becomes a `Failure`.

    `shipped` is the folder with the files of a user's solver.
    """
    began, output = time.time(), output or Transcript()

    def begin() -> float:
        """Start the run's clock, once the solver is loaded."""
        nonlocal began
        note("solving")
        began = time.time()
        return began

    try:
        if (code := code_version(work.solver)) != work.code:
            raise InputError(f"the worker has the code {code}, and the sweep has {work.code}")
        if work.target:
            from eadarp.experiments.running.isolation.supervisor import run_isolated

            outcome = run_isolated(instance, work, seed, note, output)
        elif work.solver == PROGRAM:
            outcome = _run_program(instance, work, seed, begin, shipped, output)
        else:
            outcome = _run_ours(instance, work, seed, begin, note)
        if work.check_curve and "error" not in outcome and outcome["plan"]["feasible"]:
            holds = _holds_under_curve(instance, work.check_curve, outcome["plan"])
            outcome["statistics"][HOLDS_UNDER_CURVE] = float(holds)
    except (Exception, SystemExit):
        outcome = failure_from_exception(began)
    attach_output(outcome, output.text())
    outcome["libraries"] = solving_versions()
    return outcome


def _holds_under_curve(instance: Instance, curve: str, plan: PlanFigures) -> bool:
    """Tell whether the plan's stop orders have any valid times under that charging curve."""
    orders = [route.nodes for route in plan_from_dict(dict(plan), "plan.json").routes]
    return api.check(with_charging_curve(instance, curve), orders).feasible


def _run_ours(
    instance: Instance, work: Work, seed: int, begin: Callable[[], float], note: NoteStage
) -> Success:
    from eadarp.solvers.builtin import warm_up

    warm_up(work.solver, lambda: note("compiling"))
    began = begin()
    return success(solve_with_ours(instance, work, seed), began)


def _run_program(
    instance: Instance,
    work: Work,
    seed: int,
    begin: Callable[[], float],
    shipped: Path,
    output: Transcript,
) -> Outcome:
    from eadarp.solvers.own.program import Supervision
    from eadarp.solvers.own.solve import run_own_solver

    arguments = [on_this_node(each, work.own, shipped) for each in work.parameters[ARGUMENTS]]
    values = work.parameters | {ARGUMENTS: arguments}
    supervision = Supervision(output, work.timeout)
    began = begin()
    try:
        return success(run_own_solver(instance, PROGRAM, seed, values, None, supervision), began)
    except TimeoutError:
        return failure(work.timeout_cause("solving"), began)
