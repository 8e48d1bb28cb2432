"""Sets the studies in a store beside the paper. Run the studies first; see docs/paper.md."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from statistics import fmean, geometric_mean
from typing import Any

from benchmarks.pages import publish
from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.scores import gap, summarise
from eadarp.experiments.report.command import load_sections
from eadarp.experiments.report.grouping import group
from eadarp.experiments.report.sections import Section
from eadarp.experiments.report.service import feasibility
from eadarp.experiments.tracking.store import Store

_TIME_ITERATION = """
import eadarp, sys
instance, count = eadarp.read("a2-16"), int(sys.argv[1])
none, some = (eadarp.solve(instance, "da", iterations=n).cpu_seconds for n in (0, count))
print((some - none) / count)
"""


def _seconds_per_iteration(jit: bool) -> float:
    command = [sys.executable, "-c", _TIME_ITERATION, "50000" if jit else "100"]
    env = os.environ | {"NUMBA_DISABLE_JIT": "0" if jit else "1"}
    return float(subprocess.check_output(command, env=env))


def _gaps_to_ac(cells: Sequence[Cell]) -> list[float]:
    """Our median against the paper's AC, wherever the paper has one."""
    pairs = [
        (summarise(c)["median_cost"], c.published["da_ac"]) for c in cells if "da_ac" in c.published
    ]
    return [float("inf") if ours is None else gap(ours, theirs) or 0.0 for ours, theirs in pairs]


def _speed_up(cells: Sequence[Cell]) -> float:
    return geometric_mean(
        c.published["da_cpu_s"] / (summarise(c)["mean_cpu_seconds"] or 0) for c in cells
    )


def speed(cells: list[Cell]) -> None:
    slower = _seconds_per_iteration(jit=False) / _seconds_per_iteration(jit=True)
    row = {"The paper's CPU time over ours": _speed_up(cells), "JIT off over JIT on": slower}
    publish("da-speed", [{key: round(value) for key, value in row.items()}])


def main_results(main: list[Cell]) -> None:
    rows: list[dict[str, Any]] = []
    for (kind, gamma), cells in group(
        main, lambda c: (str(c.benchmark)[0], c.params["gamma"])
    ).items():
        pairs = [(summarise(cell)["best_cost"], cell.published.get("da_best")) for cell in cells]
        bests = [each for each in (gap(*pair) for pair in pairs) if each is not None]
        medians = [each for each in _gaps_to_ac(cells) if each < float("inf")]
        rows.append(
            {
                "Type": kind,
                "γ": gamma,
                "BC against theirs %": fmean(bests) if bests else "NA",
                "AC against theirs %": fmean(medians) if medians else "NA",
                "FeasRatio": feasibility(cells),
                "Solved": sum(ours is not None for ours, _ in pairs),
                "Paper solved": sum(theirs is not None for _, theirs in pairs),
                "CPU s": fmean(summarise(cell)["mean_cpu_seconds"] or 0 for cell in cells),
                "Paper CPU s": fmean(cell.published["da_cpu_s"] for cell in cells),
            }
        )
    publish("paper-main", rows)


def _excerpt(section: Section, table: str, columns: Sequence[str]) -> list[dict[str, Any]]:
    (found,) = (each for each in section.tables if each.name.endswith(table))
    return [{column: row.get(column) for column in columns} for row in found.rows]


def visits(section: Section) -> None:
    rows = []
    cells = sorted(section.named.cells, key=lambda cell: "aur".index(str(cell.benchmark)[0]))
    for (kind, gamma), some in group(
        cells, lambda c: (str(c.benchmark)[0], c.params["gamma"])
    ).items():
        row: dict[str, Any] = {"Type": kind, "γ": gamma}
        for n_as, alike in group(some, lambda cell: cell.params["n_as"]).items():
            row[f"Feasible, n_as={n_as}"] = feasibility(alike)
        lines = [
            line
            for line in next(each for each in section.tables if "by-n_as" in each.name).rows
            if str(line["Instance"])[0] == kind and line["γ"] == gamma
        ]
        for column, combine in (("N_max", max), ("N_avg", fmean)):
            for name in (column, f"Paper {column}"):
                values = [
                    value for line in lines if isinstance(value := line.get(name), int | float)
                ]
                row[name] = combine(values) if values else None
        rows.append(row)
    publish("paper-n_as", rows)


BESIDE = ["BC%", "Paper BC%", "AC%", "Paper AC%", "FeasRatio", "Paper FeasRatio"]


def operators(section: Section) -> None:
    publish("paper-operators", _excerpt(section, "sensitivity", ["γ", "Setting", *BESIDE]))
    tests = ["Setting", "Pairs", "Better", "Worse", "Mean %", "p", "Holm p"]
    publish("paper-operator-tests", _excerpt(section, "comparison", tests))


def taper(section: Section) -> None:
    columns = ["Type", "γ", "Setting", "Fail", "Planned", "Extra%", "Extra% if failed"]
    publish("paper-taper", _excerpt(section, "curve", columns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracking-uri")
    sections = {
        each.study: each
        for each in load_sections(Store.at(parser.parse_args().tracking_uri), "eadarp")
    }
    for section in sections.values():
        if any(table.name.endswith("-missing") for table in section.tables):
            sys.exit(f"{section.study}: {section.warnings[-1]}")
    cells = [cell for kind in "aur" for cell in sections[f"main_{kind}"].named.cells]
    speed(cells)
    main_results(cells)
    detail = [
        "Instance",
        "γ",
        "BC",
        "Paper BC",
        "AC",
        "Paper AC",
        "FeasRatio",
        "CPU s",
        "Paper CPU s",
    ]
    rows = [row for kind in "aur" for row in _excerpt(sections[f"main_{kind}"], "results", detail)]
    publish("paper-detail", [row for row in rows if row["Instance"] != "Average"])
    thetas = _excerpt(sections["theta_max"], "sensitivity", ["γ", "Setting", *BESIDE])
    publish("paper-theta_max", thetas)
    operators(sections["operators"])
    curve = _excerpt(sections["iterations"], "iterations", ["γ", "Iterations", *BESIDE])
    publish(
        "paper-iterations",
        [row for row in curve if row["Iterations"] in (1000, 2000, 5000, 10_000)],
    )
    visits(sections["n_as"])
    columns = ["Instance", *(a + b for b in ("N_frag", "Leg_max", "CPU s") for a in ("", "Paper "))]
    publish("paper-fragments", _excerpt(sections["fragments"], "fragments", columns))
    parts = ["Setting", "Travel time", "Excess ride time"]
    publish("paper-weights", _excerpt(sections["weights"], "trade-off", parts))
    taper(sections["taper"])


if __name__ == "__main__":
    main()
