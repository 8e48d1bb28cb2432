"""What comes of a run: a `Success` or a `Failure`, which `"error" in outcome` tells apart.

They are plain dictionaries, as they pass through nodes that lack this package. They also go into
the spool as they are, so a later release must read every key here, and a new key is NotRequired.
"""

import time
import traceback
from typing import TYPE_CHECKING, NotRequired, TypedDict, cast, final

from eadarp.experiments.network import without_secrets
from eadarp.experiments.running.machine import machine_tags

if TYPE_CHECKING:  # the relay starts sooner without NumPy
    from eadarp.model.result import Result, Status

Curve = list[tuple[int, float, float | None]]  # iteration, CPU seconds, best cost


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
    if result.interrupted:
        raise InterruptedError("the worker was interrupted")
    plan = result.to_dict()
    return Success(
        plan=cast(PlanFigures, plan | {"settings": without_secrets(plan["settings"])}),
        statistics={key: float(value) for key, value in result.statistics.items()},
        curve=[(point.iteration, point.cpu_seconds, point.cost) for point in result.convergence],
        machine=machine_tags(),
        span=(began, time.time()),
    )


def failure(cause: str, began: float) -> Failure:
    """Make the failure of a run on this machine."""
    return Failure(error=cause, machine=machine_tags(), span=(began, time.time()))


def failure_from_exception(began: float) -> Failure:
    """Make the failure for the exception that is being handled."""
    return failure(traceback.format_exc(), began)


def failure_by_death(cause: str, began: float) -> Failure:
    """Make the failure of a run whose process has died, and which is worth another attempt."""
    outcome = failure(cause, began)
    outcome["died"] = True
    return outcome


def attach_output(outcome: Outcome, text: str) -> None:
    """Keep what the run has printed, if anything, as its output.txt."""
    outcome["artifacts"] = {"output.txt": text} if text else {}
