"""Keeps Ray busy with a window of tasks, and hands back results as they arrive."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from eadarp.experiments.config.cells import CellSpec
from eadarp.experiments.running.task import run_task

TASKS_PER_CPU = 4
RETRIES = 5  # of a task whose worker or node died

Job = tuple[CellSpec, int]
Arrival = tuple[CellSpec, int, dict[str, Any]]


def run_jobs(ray: Any, jobs: list[Job], stopping: Callable[[], bool]) -> Iterator[list[Arrival]]:
    """Yields whatever has finished, at least twice a second even if that is nothing."""
    task = ray.remote(num_cpus=1, max_retries=RETRIES)(run_task)
    waiting = jobs[::-1]
    running: dict[Any, Job] = {}
    window, count_cpus_at = 0, 0.0
    while waiting or running:
        last_round = stopping()
        if time.monotonic() >= count_cpus_at:  # a cluster may grow
            count_cpus_at = time.monotonic() + 10
            window = TASKS_PER_CPU * max(2, int(ray.cluster_resources().get("CPU", 0)))
        while waiting and len(running) < window and not last_round:
            cell, seed = waiting.pop()
            running[task.remote(cell.instance, cell.solver, cell.parameters, seed)] = cell, seed
        ray.wait(list(running), timeout=0 if last_round else 0.5)
        ready = ray.wait(list(running), num_returns=len(running), timeout=0)[0] if running else []
        yield [(*running.pop(reference), _outcome(ray, reference)) for reference in ready]
        if last_round:
            return


def _outcome(ray: Any, reference: Any) -> dict[str, Any]:
    try:
        return ray.get(reference)
    except ray.exceptions.RayError as error:
        return {"error": f"{type(error).__name__}: {error}", "machine": {}}
