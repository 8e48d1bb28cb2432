"""Puts settings in order, on the cases that all have run."""

import math
from statistics import fmean

from eadarp.datasets.records import best_fleet
from eadarp.experiments.cells.aggregates import gap, mean
from eadarp.experiments.report.contest import Contest, primal_integrals
from eadarp.experiments.report.fleets import median_fleet, ranks_by_vehicles
from eadarp.experiments.report.grouping import NamedCells
from eadarp.experiments.report.table import NC, Ratio, StyledNumber, Table, Value, or_na
from eadarp.formats.li_lim import VEHICLE_COST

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
COST_OF_FLEETS = f"On Li and Lim's files, cost is length plus {VEHICLE_COST:,.0f} a vehicle."
RANKING_BY_FLEET = (
    "Only the cases that every setting has run. Solved: the median run serves everyone. Vehicles "
    "and Length: of that run, summed over the cases that every setting solves; they rank in this "
    "order. Extra vehicles: over the best known plans in SINTEF's list. Wins: cases on which no "
    "median is better."
)
LENGTH_DECIMALS = 2  # as published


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
    """Rank as the field does on Li and Lim's files: by total vehicles, then total length."""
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
