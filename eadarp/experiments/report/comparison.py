"""Which solver or setting is best, by how much, and whether the evidence bears that out."""

import itertools
import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from eadarp.experiments.report import contest as figures
from eadarp.experiments.report.contest import Contest, change, costs, median_cost
from eadarp.experiments.report.grouping import Labels
from eadarp.experiments.report.table import NA, Figure, Ratio, Table, Value, or_na
from eadarp.experiments.tracking.aggregates import gap, mean
from eadarp.experiments.tracking.cell import Cell

SIGNIFICANCE = 0.05
COST_DIGITS = 8  # beyond which two seeds' costs are a tie
RANKING = (
    "Only the cases that every setting has run. Solved: the median run serves everyone; failed "
    "runs count as unsolved. Gap%: of that median to the best known cost, averaged over the solved "
    "cases. Wins: cases on which no median is lower. Primal integral: the gap summed over the CPU "
    "seconds of the case's longest run, counted as 1 until there is a plan; lower is better."
)
TESTS = (
    "A pair is a case (instance, γ, n_as) that both solve, taken at the seeds' median. Wilcoxon's "
    "signed-rank test is on the relative differences, ties left out. With a single case, the "
    "rank-sum test is over its seeds, infeasible ones ranked last. Both are two-sided, and Holm p "
    "is corrected for the number of tests in this table."
)


class Duel(NamedTuple):
    """One setting against another, on the cases that both have run."""

    changes: list[float]  # of the median cost, per case that both solve
    only_this: int
    only_other: int
    test: str
    p: float | None


def duel(contest: Contest, this: str, other: str) -> Duel | None:
    from scipy.stats import mannwhitneyu, wilcoxon

    ours, theirs = contest.entries[this], contest.entries[other]
    cells = [(cell, theirs[case]) for case, cell in ours.items() if case in theirs]
    if not cells:
        return None
    medians = [(median_cost(one), median_cost(two)) for one, two in cells]
    changes = [change(*pair) for pair in medians if max(pair) < math.inf]
    counts = [sum(pair[i] < pair[1 - i] == math.inf for pair in medians) for i in (0, 1)]
    if len(cells) == 1:
        samples = [[float(f"{cost:.{COST_DIGITS}g}") for cost in costs(cell)] for cell in cells[0]]
        differ = len({*samples[0], *samples[1]}) > 1
        p = float(mannwhitneyu(*samples).pvalue) if differ else 1.0
        return Duel(changes, counts[0], counts[1], "rank-sum", p)
    untied = [each for each in changes if each]
    signed = float(wilcoxon(untied).pvalue) if untied else 1.0 if changes else None
    return Duel(changes, counts[0], counts[1], "signed-rank", signed)


def holm(values: Sequence[float]) -> list[float]:
    adjusted, highest = [0.0] * len(values), 0.0
    for rank, index in enumerate(sorted(range(len(values)), key=values.__getitem__)):
        highest = adjusted[index] = min(1.0, max(highest, (len(values) - rank) * values[index]))
    return adjusted


def _pairs(contest: Contest) -> list[tuple[str, str]]:
    """Each setting against its solver's nearest to the defaults, and against all other solvers'."""

    def sample(name: str) -> Cell:
        return next(iter(contest.entries[name].values()))

    names = sorted(contest.entries, key=lambda name: len(sample(name).unusual))
    solver = {name: sample(name).params["solver"] for name in names}
    baselines = {solver[name]: name for name in reversed(names)}.values()
    return [
        (this, other)
        for other, this in itertools.combinations(names, 2)
        if solver[this] != solver[other] or other in baselines
    ]


def _tested(contest: Contest) -> dict[tuple[str, str], tuple[Duel, float | None]]:
    """Each duel, with its corrected p."""
    duels = {pair: found for pair in _pairs(contest) if (found := duel(contest, *pair))}
    plain = {pair: each.p for pair, each in duels.items() if each.p is not None}
    corrected = dict(zip(plain, holm(list(plain.values())), strict=True))
    return {pair: (each, corrected.get(pair)) for pair, each in duels.items()}


def comparison_table(study: str, labels: Labels) -> Table:
    rows: list[dict[str, Value]] = [
        {
            "Setting": this,
            "Against": other,
            "Pairs": len(each.changes),
            "Better": sum(change < 0 for change in each.changes),
            "Worse": sum(change > 0 for change in each.changes),
            "Median %": 100 * median(each.changes) if each.changes else NA,
            "Mean %": or_na(mean(100 * change for change in each.changes)),
            "p": NA if each.p is None else Figure(each.p, ".2g"),
            "Holm p": NA if corrected is None else Figure(corrected, ".2g"),
            "Test": each.test,
            "Only this feasible": each.only_this,
            "Only baseline feasible": each.only_other,
        }
        for (this, other), (each, corrected) in _tested(Contest(labels)).items()
    ]
    return Table(f"{study}-comparison", f"Tests of the differences in {study}", rows, [TESTS])


def _standings(contest: Contest) -> list[dict[str, Value]]:
    """The best first: by the cases solved, then by the gap."""
    if not contest.is_held or not contest.cases:
        return []
    cases, standings = contest.cases, []
    medians = {
        name: {case: median_cost(entry[case]) for case in cases}
        for name, entry in contest.entries.items()
    }
    lowest = {case: min(each[case] for each in medians.values()) for case in cases}
    horizons = {case: contest.horizon(case) for case in cases}
    for name, entry in contest.entries.items():
        solved = {case: cost for case, cost in medians[name].items() if cost < math.inf}
        excess = mean(gap(cost, contest.best[case]) or 0.0 for case, cost in solved.items())
        integral = fmean(
            fmean(figures.primal_integrals(entry[case], contest.best[case], horizons[case]))
            for case in cases
        )
        runs = (run for case in cases for run in entry[case].runs.values())
        row: dict[str, Value] = {
            "Setting": name,
            "Solved": Ratio(len(solved), len(cases)),
            "Gap%": or_na(excess),
            "Wins": sum(not change(cost, lowest[case]) for case, cost in solved.items()),
            "Primal integral": Figure(integral, ".3g"),
            "CPU s": or_na(mean(run.metrics["cpu_seconds"] for run in runs)),
        }
        standings.append(((-len(solved), round(excess or 0.0, 5), integral), row))
    return [row for _, row in sorted(standings, key=lambda each: each[0])]


def ranking_table(study: str, labels: Labels) -> Table:
    title = f"Ranking in {study} ({labels.common()})".removesuffix(" ()")
    return Table(f"{study}-ranking", title, _standings(Contest(labels)), [RANKING])


def answer(labels: Labels) -> list[str]:
    """The best setting, and its lead over the next and over the one nearest to the defaults."""
    contest = Contest(labels)
    names = [str(row["Setting"]) for row in _standings(contest)]
    if not names:
        return ["No case has been run with every setting, so none is ranked."] * contest.is_held
    best, tested = names[0], _tested(contest)
    if all(median_cost(contest.entries[best][case]) == math.inf for case in contest.cases):
        return ["No setting solves any case in most of its runs."]
    lines, baseline = [], _pairs(contest)[0][1]
    for other in dict.fromkeys(name for name in (names[1], baseline) if name != best):
        found = duel(contest, best, other)
        assert found
        _, p = tested.get((best, other)) or tested.get((other, best)) or (found, None)
        lines.append(f"Against {other}: {_lead(found)}{_evidence(p)}.")
    next_best = duel(contest, best, names[1])
    level = next_best and not (any(next_best.changes) or next_best.only_this)
    return [f"Best: {best}" + (", by speed alone." if level else "."), *lines]


def _lead(found: Duel) -> str:
    parts, count = [], len(found.changes)
    if count and not any(found.changes):
        parts.append("its median cost is the same on every case that both solve")
    elif count:
        share = 100 * fmean(found.changes)
        where = "on the one case" if count == 1 else f"on average over the {count} cases"
        amount = f"{abs(share):.3g}% {'lower' if share < 0 else 'higher'}"
        parts.append(f"its median cost is {amount} {where} that both solve")
    if found.only_this or found.only_other:
        parts.append(f"it alone solves {found.only_this}, and the other alone {found.only_other}")
    return "; ".join(parts)


def _evidence(p: float | None) -> str:
    if p is None or p == 1:
        return "" if p is None else ", with no evidence of a difference"
    return f" (Holm p = {p:.2g}{'' if p < SIGNIFICANCE else ', which may be chance'})"
