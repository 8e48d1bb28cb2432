"""Solvers and their settings on the same cases, and their ranking.

A case is a problem: an instance with its γ, n_as and any other value that is not the solver's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from eadarp.datasets.records import best_fleet
from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import Score, failures, gap, mean, median_score
from eadarp.experiments.report.best_known import (
    best_known,
    median_fleet,
    published_cost,
    ranks_by_vehicles,
)
from eadarp.experiments.report.grouping import NamedCells, ProblemKey, group, problem_key, with_runs
from eadarp.experiments.report.service import mean_figure
from eadarp.experiments.report.table import NC, Ratio, StyledNumber, Table, Value, or_na
from eadarp.experiments.tracking import tags
from eadarp.formats.pdptw import VEHICLE_COST

TIE = 1e-7  # relative; closer costs differ by rounding only
TARGET_GAP = 0.01  # of the time-to-target plot
GAP_DECIMALS = 5  # beyond which two settings' gaps are a tie
RANKING = (
    "Only the cases that every setting has run. Solved: the median run serves everyone; failed "
    "runs count as unsolved. Gap%: of that median to the best known cost, averaged over the cases "
    "solved by all that solve any. Wins: cases on which no median is lower. Primal integral: the "
    "gap summed over the CPU seconds of the case's longest run, counted as 1 until there is a "
    "plan; lower is better."
)
RANKING_BY_SERVED = (
    "Ranked by Unserved, the riders that the median run leaves out, and then by Cost, that run's "
    "cost of the served requests; both are means over the cases on which all have a plan. A win "
    "goes by the same order."
)
COST_OF_FLEETS = f"On pickup-and-delivery files, cost is length plus {VEHICLE_COST:,.0f} a vehicle."
RANKING_BY_FLEET = (
    "Only the cases that every setting has run. Solved: the median run serves everyone. Vehicles "
    "and Length: of that run, summed over the cases that every setting solves; they rank in this "
    "order. Extra vehicles: over the best known plans in SINTEF's list. Wins: cases on which no "
    "median is better."
)
LENGTH_DECIMALS = 2  # as published


class Contest:
    """The cells of each contender, by case. `cases` are those that every contender has run."""

    def __init__(self, named: NamedCells) -> None:
        begun = [cell for cell in named.cells if cell.runs or cell.failed]
        # A what-if value that changes nothing, or a date with another's bookings, is no new case.
        cases = {problem_key(cell): problem_key(cell) for cell in begun}
        for fingerprint, same in group(begun, lambda c: c.parent_tags.get(tags.PROBLEM)).items():
            if fingerprint:
                cases |= dict.fromkeys(map(problem_key, same), problem_key(same[0]))
        self.entries: dict[str, dict[ProblemKey, Cell]] = {
            name: {cases[problem_key(cell)]: cell for cell in cells}
            for name, cells in group(begun, named.contender).items()
        }
        known = best_known(begun)
        self.best = {cases[problem_key(cell)]: known[cell.key].cost for cell in begun}
        self.cases = [
            case for case in self.best if all(case in entry for entry in self.entries.values())
        ]
        self.is_by_vehicles = all(map(ranks_by_vehicles, begun))

    @property
    def is_held(self) -> bool:
        return len(self.entries) > 1

    def medians(self) -> dict[str, list[Score]]:
        """List each contender's median score on each of `cases`."""
        return {
            name: [median_score(entry[case]) for case in self.cases]
            for name, entry in self.entries.items()
        }

    def excesses(self) -> dict[str, list[float]]:
        """List by what share each contender's medians exceed the best one's."""
        medians = self.medians()
        best = [min(scores) for scores in zip(*medians.values(), strict=True)]
        return {name: list(map(excess_over, scores, best)) for name, scores in medians.items()}

    def cpu_seconds(self, name: str) -> float | None:
        """Average a contender's CPU time, with the same weight for each of `cases`."""
        return mean_figure([self.entries[name][case] for case in self.cases], "cpu_seconds")

    def horizon(self, case: ProblemKey) -> float:
        """Find the CPU seconds of the case's longest run."""
        runs = (run for entry in self.entries.values() for run in entry[case].runs.values())
        return max((run.cpu_seconds for run in runs), default=0.0)


def complete_only(named: NamedCells) -> NamedCells:
    """Copy the cells as the paper sees them: a plan that leaves anyone unserved is none."""

    def judged(run: RunRecord) -> RunRecord:
        return run if run.is_feasible else replace(run, metrics={"cpu_seconds": run.cpu_seconds})

    return NamedCells([with_runs(cell, judged) for cell in named.cells])


def excess_over(this: Score, best: Score) -> float:
    """Compute by what share the cost exceeds the best. It is infinite if fewer are served."""
    if not this.has_plan or this.unserved > best.unserved:
        return math.inf
    if this.cost == math.inf:  # not known
        return 0.0 if this == best else math.inf
    return relative_change(this.cost, best.cost)


def relative_change(cost: float, base: float) -> float:
    """Compute by what share the cost exceeds `base`, which is 0 for a tie."""
    share = (cost - base) / (base or cost or 1)
    return share if abs(share) > TIE else 0.0


def improvements(run: RunRecord) -> list[tuple[float, float]]:
    """List the CPU seconds and cost of each complete plan that the run is known to have had."""
    end = run.cpu_seconds
    points = [(min(cpu, end), cost) for _, cpu, cost in run.curve if cost is not None]
    if run.is_feasible:
        points.append((end, run.cost))
    return points


def primal_integrals(cell: Cell, best: float | None, horizon: float) -> list[float]:
    """Sum each run's gap over time, after Berthold (2013). It is 1 while there is no plan."""

    def integral(points: Sequence[tuple[float, float]]) -> float:
        steps = [(0.0, math.inf), *points, (horizon, math.inf)]
        return sum(
            (end - begin) * _primal_gap(cost, best) for (begin, cost), (end, _) in pairwise(steps)
        )

    integrals = [integral(improvements(run)) for run in cell.runs.values()]
    return integrals + [horizon] * failures(cell)


def _primal_gap(cost: float, best: float | None) -> float:
    if best is None or cost == math.inf:
        return 1.0
    return abs(cost - best) / (max(cost, best) or 1)


def times_to_target(cell: Cell, best: float | None) -> list[float]:
    """List each run's CPU seconds until it was within TARGET_GAP of `best`, or infinity.

    Where vehicles rank first, the gap is one of length: that of the cost would hide any detour.
    """
    target = -math.inf if best is None else best * (1 + TARGET_GAP)
    target = published_cost(cell, length_margin=TARGET_GAP) or target
    times = [
        min((cpu for cpu, cost in improvements(run) if cost <= target), default=math.inf)
        for run in cell.runs.values()
    ]
    return times + [math.inf] * failures(cell)


def ranking_table(study: str, named: NamedCells) -> Table:
    title, contest = named.title(f"Ranking in {study}"), Contest(named)
    notes = [RANKING_BY_FLEET if contest.is_by_vehicles else RANKING]
    table = Table(f"{study}-ranking", title, standings(contest), notes)
    if "Unserved" in table.columns:
        notes.insert(0, RANKING_BY_SERVED)
    if not contest.is_by_vehicles and any(map(ranks_by_vehicles, named.cells)):
        notes.append(COST_OF_FLEETS)
    return table


def standings(contest: Contest) -> list[dict[str, Value]]:
    """Make the ranking's rows, the best first: by the riders served, then by cost."""
    if not contest.is_held or not contest.cases:
        return []
    if contest.is_by_vehicles:
        return _standings_by_fleet(contest)
    cases, medians, excesses = contest.cases, contest.medians(), contest.excesses()
    by_served = any(s.has_plan and not s.is_complete for each in medians.values() for s in each)
    horizons = {case: contest.horizon(case) for case in cases}
    costs = {name: [each.cost for each in scores] for name, scores in medians.items()}
    gaps = {
        name: [
            gap(each.cost, contest.best[case]) or 0.0 if each.is_complete else math.inf
            for case, each in zip(cases, scores, strict=True)
        ]
        for name, scores in medians.items()
    }
    unserved = _means({name: [s.unserved for s in scores] for name, scores in medians.items()})
    mean_costs, mean_gaps = _means(costs), _means(gaps)
    shortfall = {
        name: (sum(not s.has_plan for s in scores), sum(s.unserved for s in scores if s.has_plan))
        for name, scores in medians.items()
    }
    ranked = []
    for name, entry in contest.entries.items():
        integral = fmean(
            fmean(primal_integrals(entry[case], contest.best[case], horizons[case]))
            for case in cases
        )
        row: dict[str, Value] = {
            "Setting": name,
            "Unserved": or_na(unserved[name]) if by_served else None,
            "Cost": or_na(mean_costs[name]) if by_served else None,
            "Solved": Ratio(sum(each.is_complete for each in medians[name]), len(cases)),
            "Gap%": or_na(mean_gaps[name]),
            "Wins": excesses[name].count(0),
            "Primal integral": StyledNumber(integral, ".3g"),
            "CPU s": or_na(contest.cpu_seconds(name)),
        }
        # Only a plan for everyone has a gap. A weaker setting must not narrow the cases that count.
        figures = costs if shortfall[name][1] else gaps
        peers = {each: figures[each] for each in figures if shortfall[each] == shortfall[name]}
        dearness = round(_means(peers)[name] or 0.0, GAP_DECIMALS)
        ranked.append(((shortfall[name], dearness, integral), row))
    return [row for _, row in sorted(ranked, key=lambda each: each[0])]


def _means(figures: dict[str, list[float]]) -> dict[str, float | None]:
    """Average each list over the cases in which all are finite, but for those that never are."""
    rivals = [values for values in figures.values() if min(values) < math.inf]
    common = [
        case for case, values in enumerate(zip(*rivals, strict=True)) if max(values) < math.inf
    ]
    return {
        name: mean(values[case] for case in common if values[case] < math.inf)
        for name, values in figures.items()
    }


def _standings_by_fleet(contest: Contest) -> list[dict[str, Value]]:
    """Rank as the field does on pickup-and-delivery files: by total vehicles, then total length."""
    excesses, entries = contest.excesses(), contest.entries
    common = [
        case for case in contest.cases if all(median_fleet(each[case]) for each in entries.values())
    ]
    ranked = []
    for name, entry in entries.items():
        plans = [plan for case in common if (plan := median_fleet(entry[case]))]
        known = sum(best.vehicles for case in common if (best := best_fleet(entry[case].case)))
        vehicles, length = sum(each.vehicles for each in plans), sum(each.length for each in plans)
        solved = sum(median_fleet(entry[case]) is not None for case in contest.cases)
        seconds = contest.cpu_seconds(name)
        row: dict[str, Value] = {
            "Setting": name,
            "Solved": Ratio(solved, len(contest.cases)),
            "Vehicles": StyledNumber(vehicles, "g") if common else NC,
            "Extra vehicles": StyledNumber(vehicles - known, "g") if common else NC,
            "Length": length if common else NC,
            "Wins": excesses[name].count(0),
            "CPU s": or_na(seconds),
        }
        ranked.append(((-solved, vehicles, round(length, LENGTH_DECIMALS), seconds or 0.0), row))
    return [row for _, row in sorted(ranked, key=lambda each: each[0])]
