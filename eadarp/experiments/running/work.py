"""What a run is asked to do, and what comes of it: a `Success` or a `Failure`.

The key `error` tells those apart. They are plain dictionaries, as they pass through nodes that
lack this package. They also go into the spool as they are, so a later release must read every key
here, and a new key is NotRequired.
"""

import re
import time
import traceback
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NotRequired, TypedDict, cast, final

from eadarp.experiments.network import PASSWORD, without_secrets
from eadarp.experiments.running.machine import machine_tags
from eadarp.solvers import HOOKS
from eadarp.solvers.own.parameters import FUNCTION, TARGET, cpus_wanted

Stage = Literal["queued", "loading", "compiling", "solving"]  # in this order
NoteStage = Callable[[Stage], None]  # is called as a run reaches each
CHECK_CURVE = "check_curve"  # the key of a sweep that names a curve to check its plans under
HOLDS_UNDER_CURVE = "holds_under_curve"  # the metric that comes of it
LOADING_SECONDS = 45  # on top of the run's timeout
if TYPE_CHECKING:  # the relay starts sooner without NumPy
    from eadarp.model.result import Result, Status

Curve = list[tuple[int, float, float | None]]  # iteration, CPU seconds, best cost


class Work(NamedTuple):
    """How to solve a cell's instance."""

    solver: str
    parameters: dict[str, Any]  # a user's solver may have any keys
    code: str  # the hash of our sources, as the sweep has them
    timeout: float
    own: Mapping[str, str] = {}  # the hash of each file of a user's solver
    check_curve: str | None = None

    @property
    def target(self) -> str | None:
        """The name of the user's solver, policy or removal, which gets a process for each run."""
        key = {FUNCTION: TARGET, **HOOKS}.get(self.solver)
        return self.parameters.get(key) if key else None

    @property
    def cpus(self) -> int:
        if self.solver == "lns":
            return int(self.parameters["threads"])
        return cpus_wanted(self.parameters)

    def timeout_cause(self, stage: Stage) -> str:
        return f"timed out: still {stage} after run_timeout, {self.timeout:g} s"


class PlanFigures(TypedDict):
    """The keys of a plan in JSON that a sweep reads. The plan has the others as well."""

    feasible: bool
    status: "Status"
    cost: float | None
    travel_time: float | None
    excess_ride_time: float | None
    cost_parts: NotRequired[dict[str, float]]
    lower_bound: float | None
    unserved: list[int]
    cpu_seconds: float


class _AnyOutcome(TypedDict):
    machine: dict[str, str]  # tags for the run; none if it is not known where it ran
    span: NotRequired[tuple[float, float]]  # its start and end, in seconds since the epoch
    libraries: NotRequired[str]  # their versions, where it ran
    artifacts: NotRequired[dict[str, str]]  # text by file name


@final
class Success(_AnyOutcome):
    """The solver gave a checked plan, which may leave riders unserved."""

    plan: PlanFigures
    statistics: dict[str, float]
    curve: Curve


@final
class Failure(_AnyOutcome):
    error: str  # its last line is what the terminal shows
    died: NotRequired[bool]  # the run's process ended under it, so it is tried again


Outcome = Success | Failure


def success(result: "Result", began: float) -> Success:
    from eadarp.formats.sheet import write_table

    if result.interrupted:
        raise InterruptedError("the worker was interrupted")
    plan, rows = result.to_dict(), result.decisions
    return Success(
        plan=cast(PlanFigures, plan | {"settings": without_secrets(plan["settings"])}),
        statistics={key: float(value) for key, value in result.statistics.items()},
        curve=[(point.iteration, point.cpu_seconds, point.cost) for point in result.convergence],
        machine=machine_tags(),
        span=(began, time.time()),
        artifacts={"decisions.csv": write_table([rows[0]._fields, *rows])} if rows else {},
    )


def failure(cause: str, began: float, died: bool = False) -> Failure:
    """Make the failure of a run on this machine. Its cause may quote an address."""
    cause = re.sub(rf"{PASSWORD.pattern}|://\S+", lambda part: without_secrets(part[0]), cause)
    return Failure(error=cause, machine=machine_tags(), span=(began, time.time()), died=died)


def failure_from_exception(began: float) -> Failure:
    """Make the failure for the exception that is being handled."""
    return failure(traceback.format_exc(), began)


def last_line(error: str) -> str:
    return error.strip().rpartition("\n")[2]


def attach_output(outcome: Outcome, text: str) -> None:
    """Keep what the run has printed, if anything, as its output.txt."""
    outcome["artifacts"] = outcome.get("artifacts", {}) | ({"output.txt": text} if text else {})
