"""Keeps Ray busy with a task per run, retries and times them, and hands back their outcomes."""

import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, get_args

import ray
from ray.experimental import internal_kv

from eadarp.experiments.running import bootstrap
from eadarp.experiments.running.bootstrap import NAMESPACE, OUTPUT
from eadarp.experiments.running.messages import Arrival, Arrivals, Batch, CellRuns, Notice
from eadarp.experiments.running.work import LOADING_SECONDS, Failure, Outcome, Stage, attach_output
from eadarp.solvers import COMPILING, PARAMETERS
from eadarp.solvers.own.parameters import CPUS

STAGES: tuple[Stage, ...] = get_args(Stage)
TASKS_PER_CPU = 4
FEWEST_CPUS = 2  # that are counted on, while Ray has yet to tell
CLUSTER_TASKS = 5000  # queued in Ray, where an autoscaler sees them as demand
QUEUED_INSTANCE_BYTES = 250_000_000
SUBMITTED_PER_ROUND = 200
CRASH_RETRIES = 5
MEMORY_RETRIES = 1  # a neighbour may have been the one to use up the memory
# The seconds that a stage may take on top of the run's timeout.
ALLOWANCE: dict[Stage, float] = {
    "queued": 45,
    "loading": LOADING_SECONDS,
    "compiling": 900,
    "solving": 0,
}
SUPERVISED_SECONDS = 20  # more for a user's solver, which its worker ends itself
IDLE_SECONDS = 10  # with no run begun, after which the wait is explained
WAIT_SECONDS = 0.5  # for results, in each round
REVIEW_SECONDS = 1  # between looks at the nodes and at the tasks' stages


class StageNotes:
    """Reads the stages and output that `bootstrap.run_task` notes in Ray's key-value store."""

    def __init__(self) -> None:
        self.prefix = f"{uuid.uuid4().hex}/"  # other sweeps may share the cluster

    def new_ticket(self) -> str:
        """Make up the name under which one task is to write its notes."""
        return self.prefix + uuid.uuid4().hex

    def latest_stages(self) -> dict[str, Stage]:
        """Fetch the stage of each task that is under way, by its ticket."""
        found = internal_kv._internal_kv_list(self.prefix, namespace=NAMESPACE)
        notes = [key.decode().rpartition("/") for key in found]
        # A later stage overwrites an earlier one.
        return {ticket: stage for stage in STAGES for ticket, _, name in notes if name == stage}

    def take_output(self, ticket: str) -> str:
        """Fetch what a task had printed before it was cut off, and remove its notes."""
        printed = internal_kv._internal_kv_get(f"{ticket}/{OUTPUT}", namespace=NAMESPACE)
        internal_kv._internal_kv_del(f"{ticket}/", del_by_prefix=True, namespace=NAMESPACE)
        return printed.decode() if printed else ""


@dataclass
class _Attempt:
    """A run, through all its tries."""

    cell: CellRuns
    seed: int
    failures: int = 0
    ticket: str = ""
    stage: Stage = "queued"
    since: float = field(default_factory=time.monotonic)  # when it reached the stage


class _StoredInstance(NamedTuple):
    reference: ray.ObjectRef
    size: int


class TaskQueue:
    def __init__(self, on_cluster: bool) -> None:
        ray.cloudpickle.register_pickle_by_value(bootstrap)
        self.on_cluster = on_cluster
        self.notes = StageNotes()
        self.fresh: deque[tuple[CellRuns, int]] = deque()  # each with a seed
        self.again: deque[_Attempt] = deque()
        self.running: dict[ray.ObjectRef, _Attempt] = {}
        self.arrived: list[Arrival] = []
        self.left: Counter[str] = Counter()  # runs without an outcome, by the cell's key
        self.instances: dict[str, _StoredInstance] = {}  # by the cell's key
        self.bundles: dict[str, ray.ObjectRef] = {}  # by the bundle's key
        self.cpus = 0
        self.active_at = time.monotonic()  # when a run was last seen to be under way
        self.review_at = 0.0
        self.noticed: set[str] = set()

    @property
    def is_idle(self) -> bool:
        return not self.left

    def add(self, batch: Batch) -> None:
        if self.is_idle:
            self.active_at = time.monotonic()
        self.bundles = {
            bundle.key: self.bundles.get(bundle.key) or ray.put(tuple(bundle))
            for bundle in batch.bundles
        }
        for cell in batch.cells:
            for seed in cell.seeds:
                self.fresh.append((cell, seed))
                self.left[cell.key] += 1

    def advance(self) -> Iterator[Notice | Arrivals]:
        """Do one round of submitting and waiting, and yield what the sweep should hear."""
        if time.monotonic() >= self.review_at:
            for text in self._review():
                if text not in self.noticed:
                    self.noticed.add(text)
                    yield Notice(text)
            self.review_at = time.monotonic() + REVIEW_SECONDS
        submitted = 0
        while submitted < SUBMITTED_PER_ROUND and self._has_room() and (self.again or self.fresh):
            self._submit(self.again.popleft() if self.again else _Attempt(*self.fresh.popleft()))
            submitted += 1
        self._collect(WAIT_SECONDS if submitted < SUBMITTED_PER_ROUND else 0)
        yield Arrivals(self.arrived)
        self.arrived = []

    def _has_room(self) -> bool:
        if len(self.running) < TASKS_PER_CPU * max(FEWEST_CPUS, self.cpus):
            return True
        if not self.on_cluster or len(self.running) >= CLUSTER_TASKS:
            return False
        return sum(stored.size for stored in self.instances.values()) < QUEUED_INSTANCE_BYTES

    def _submit(self, attempt: _Attempt) -> None:
        cell = attempt.cell
        if cell.key not in self.instances:
            data = pickle.dumps(cell.instance)
            self.instances[cell.key] = _StoredInstance(ray.put(data), len(data))
        attempt.ticket = self.notes.new_ticket()
        attempt.stage, attempt.since = "queued", time.monotonic()
        task = _remote_function(cell.work.cpus).remote(
            attempt.ticket,
            self.instances[cell.key].reference,
            pickle.dumps(cell.work),
            attempt.seed,
            *self.bundles.values(),
        )
        self.running[task] = attempt

    def _collect(self, seconds: float) -> None:
        """Wait up to so long for tasks to end, and settle those that have."""
        if not (tasks := list(self.running)):
            return
        # Waking for several at once is cheaper, and the rest of the queue keeps the workers busy.
        enough = max(1, min(len(tasks), self.cpus * TASKS_PER_CPU) // 2)
        ready, _ = ray.wait(tasks, num_returns=enough, timeout=seconds)
        if len(ready) == enough:  # there may be more
            ready, _ = ray.wait(tasks, num_returns=len(tasks), timeout=0)
        for task in ready:
            self._settle(task)

    def _settle(self, task: ray.ObjectRef) -> None:
        attempt = self.running.pop(task)
        try:
            outcome: Outcome = ray.get(task)
        except ray.exceptions.OutOfMemoryError as error:
            self._cut_off(attempt, f"{error}\nRay ended it: out of memory", MEMORY_RETRIES)
        except ray.exceptions.RayTaskError as error:
            self._cut_off(attempt, str(error))
        except ray.exceptions.RayError as error:
            cause = "its worker died each time: a crash, or the system's lack of memory"
            self._cut_off(attempt, f"{type(error).__name__}: {error}\n{cause}", CRASH_RETRIES)
        else:
            if "error" in outcome and outcome.get("died"):
                self._retry_or_finish(attempt, outcome, CRASH_RETRIES)
            else:
                self._finish(attempt, outcome)

    def _cut_off(self, attempt: _Attempt, cause: str, retries: int = 0) -> None:
        """Fail a task that gave no outcome, with whatever it had printed."""
        now, seconds = time.time(), time.monotonic() - attempt.since
        outcome = Failure(error=cause, machine={}, span=(now - seconds, now))
        attach_output(outcome, self.notes.take_output(attempt.ticket))
        self._retry_or_finish(attempt, outcome, retries)

    def _retry_or_finish(self, attempt: _Attempt, outcome: Failure, retries: int) -> None:
        attempt.failures += 1
        if attempt.failures <= retries:
            self.again.append(attempt)
        else:
            self._finish(attempt, outcome)

    def _finish(self, attempt: _Attempt, outcome: Outcome) -> None:
        key = attempt.cell.key
        self.arrived.append(Arrival(key, attempt.seed, outcome))
        self.active_at = time.monotonic()
        self.left[key] -= 1
        if not self.left[key]:
            del self.left[key], self.instances[key]

    def _review(self) -> Iterator[str]:
        """Follow the tasks' stages, end those that take too long, and explain any waiting."""
        nodes = [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]
        self.cpus, widest = sum(nodes), max(nodes, default=0)
        stages = self.notes.latest_stages()
        self._collect(0)  # a task that has ended is not overdue
        now = time.monotonic()
        for task, attempt in list(self.running.items()):
            work = attempt.cell.work
            if stage := stages.get(attempt.ticket):
                self.active_at = now
                if stage != attempt.stage:
                    attempt.stage, attempt.since = stage, now
            if attempt.stage == "compiling":
                yield COMPILING.format(work.solver)
            fits_no_node = 0 < widest < work.cpus
            if fits_no_node and self.on_cluster:
                yield f"Waiting for a node with {work.cpus} CPUs: the largest has {widest}."
            elif fits_no_node:
                ray.cancel(task)
                key = "threads" if work.solver == "lns" else CPUS
                cause = f"solver.{key} is {work.cpus}, and Ray has {widest} CPUs (ray.num_cpus)"
                self._cut_off(self.running.pop(task), cause)
            elif self.cpus and now > self._deadline(attempt):
                self._end_overdue(task)
        if not self.cpus:
            yield f"Waiting for CPUs: the cluster has none yet, for {self.left.total():,} runs."
        elif self.on_cluster and now - self.active_at > IDLE_SECONDS:
            yield f"Waiting for CPUs: none of the cluster's {self.cpus} has taken a run yet."

    def _deadline(self, attempt: _Attempt) -> float:
        """Compute the time by which the attempt must have left its stage."""
        since = attempt.since
        if attempt.stage == "queued":
            # A worker can also hang between two runs, which shows only in that nothing moves.
            since = max(since, self.active_at)
        work = attempt.cell.work
        supervised = SUPERVISED_SECONDS if work.target or work.solver not in PARAMETERS else 0
        return since + work.timeout + ALLOWANCE[attempt.stage] + supervised

    def _end_overdue(self, task: ray.ObjectRef) -> None:
        attempt = self.running.pop(task)
        ray.cancel(task, force=True)
        if attempt.stage == "queued":  # through no fault of this run
            self.again.append(attempt)
        else:
            self._cut_off(attempt, attempt.cell.work.timeout_cause(attempt.stage))


@cache
def _remote_function(cpus: int) -> ray.remote_function.RemoteFunction:
    # Retries are ours: Ray's own would repeat a run that lacks memory for ever.
    return ray.remote(num_cpus=cpus, max_retries=0)(bootstrap.run_task)
