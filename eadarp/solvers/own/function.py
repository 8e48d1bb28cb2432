"""Calls a user's Python solver, and times the plans that it returns or yields."""

import os
import time
from collections.abc import Generator, Iterator
from typing import Any

from eadarp.formats.plans import plan_from_object
from eadarp.model.instance import Instance
from eadarp.solvers.own.judge import Judge
from eadarp.solvers.own.parameters import TARGET, find_function
from eadarp.solvers.run import Run


def call_function(instance: Instance, values: dict[str, Any], run: Run, judge: Judge) -> float:
    """Returns the CPU seconds of the solver alone, with its threads and ended subprocesses."""
    function = find_function(values[TARGET])
    keys = {key: value for key, value in values.items() if key != TARGET}
    spent, resumed = 0.0, _cpu_seconds()
    answers = _answers(function(instance=instance, seed=run.seed, **keys))
    try:
        for answer in answers:
            spent += _cpu_seconds() - resumed
            if answer is not None:
                judge.offer(plan_from_object(answer, "the solver's plan"), spent)
            resumed = _cpu_seconds()
            if run.expired():
                break
    except KeyboardInterrupt:
        run.interrupted = True
    finally:
        answers.close()
    return spent + _cpu_seconds() - resumed


def _answers(returned: Any) -> Generator[Any, None, None]:
    if isinstance(returned, Iterator):
        generator: Any = returned
        returned = yield from generator
    yield returned


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
