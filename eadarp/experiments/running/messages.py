"""What the sweep and its relay send each other."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from eadarp.experiments.running.bootstrap import Bundle
from eadarp.experiments.running.work import Outcome, Work

if TYPE_CHECKING:  # the relay starts sooner without NumPy
    from eadarp.model.instance import Instance


class RaySettings(NamedTuple):
    """The sweep's first message."""

    address: str | None  # None starts a Ray on this machine
    num_cpus: int  # of that local Ray
    scratch: Path  # a folder, which is removed at the end


class CellRuns(NamedTuple):
    """The seeds to run of one cell."""

    key: str
    instance: "Instance"
    work: Work
    seeds: list[int]


class Batch(NamedTuple):
    """Each of the sweep's later messages: runs to do after those that it has sent before."""

    cells: list[CellRuns]
    bundles: list[Bundle]  # the code for these runs and for the earlier ones


class Reached(NamedTuple):
    """The cluster's head has answered, or Ray is ready for tasks."""

    address: str
    is_ready: bool


class Notice(NamedTuple):
    """Tells the user why nothing seems to happen."""

    text: str


class Arrival(NamedTuple):
    key: str  # of the cell
    seed: int
    outcome: Outcome


class Arrivals(NamedTuple):
    """The runs that have ended since the last message. With none, it is a sign of life."""

    runs: list[Arrival]


class RayFailed(NamedTuple):
    """The relay's last message."""

    cause: str


RelayMessage = Reached | Notice | Arrivals | RayFailed
