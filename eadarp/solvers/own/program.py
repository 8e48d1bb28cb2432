"""Runs a user's program on an instance file, with no shell, and reads its plan."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from eadarp.errors import InputError
from eadarp.formats.benchmark_writer import format_benchmark
from eadarp.formats.plans import read_plan
from eadarp.model.instance import Instance
from eadarp.solvers.own.judge import Judge
from eadarp.solvers.own.parameters import ARGUMENTS, PLACEHOLDER
from eadarp.solvers.run import Run

GRACE_SECONDS = 1  # past the limit, for starting up and writing the plan
OUTPUT_BYTES = 500_000  # kept of each end


def run_program(instance: Instance, values: dict[str, Any], run: Run, judge: Judge) -> float:
    """Returns the CPU seconds of the program and its children. Its output goes to our stderr."""
    with tempfile.TemporaryDirectory(prefix="eadarp-run-") as scratch:
        problem, plan, log = (Path(scratch, name) for name in ("instance.txt", "plan", "output"))
        problem.write_text(format_benchmark(instance))
        filling = values | {"instance": problem, "plan": plan, "seed": run.seed}
        filling["time_limit"] = f"{values['time_limit']:.15g}"
        arguments = [
            PLACEHOLDER.sub(lambda match: str(filling[match[1]]), argument)
            for argument in values[ARGUMENTS]
        ]
        guard = [sys.executable, "-P", str(Path(__file__).with_name("guard.py"))]
        guard += [str(values["time_limit"] + GRACE_SECONDS), scratch, *arguments]
        pipe = subprocess.PIPE
        with (
            log.open("wb") as file,
            subprocess.Popen(
                guard, stdin=pipe, stdout=pipe, stderr=file, start_new_session=True
            ) as process,
        ):
            assert process.stdout
            report = process.stdout.read()
        output = _ends_of(log)
        sys.stderr.write(output)
        status, overran, cpu_seconds = json.loads(report) if report else ("unknown", False, 0)
        if status and not overran:
            last = "".join(f": {line[:300]}" for line in output.strip().splitlines()[-1:])
            raise InputError(f"the program ended with status {status}{last}")
        if not plan.exists():
            when = " within its time limit" if overran else ""
            raise InputError(f"the program wrote no plan file{when}")
        if plan.stat().st_size:
            judge.offer(read_plan(plan).fitted_to(instance), cpu_seconds)
    return cpu_seconds


def _ends_of(log: Path) -> str:
    with log.open("rb") as file:
        head = file.read(OUTPUT_BYTES)
        skipped = max(0, log.stat().st_size - 2 * OUTPUT_BYTES)
        file.seek(skipped, 1)
        gap = f"\n[{skipped:,} bytes left out]\n".encode() if skipped else b""
        return (head + gap + file.read()).decode(errors="replace")
