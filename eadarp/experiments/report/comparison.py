"""Which solver or setting is best, by how much, and whether the evidence bears that out."""

import itertools
import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.scores import Score, mean, median_score, scores
from eadarp.experiments.report.best_known import median_fleet, ranks_by_vehicles
from eadarp.experiments.report.contest import COST_OF_FLEETS, Contest, relative_change, standings
from eadarp.experiments.report.grouping import NamedCells, counted
from eadarp.experiments.report.table import NA, Table, Value, or_na

SIGNIFICANCE = 0.05
COST_DIGITS = 8  # beyond which two seeds' costs are a tie
TESTS = (
    "A pair is a case (instance, γ, n_as) on which both have a plan, taken at the seeds' median. "
    "Cases of one instance with the same two medians count once. "
    "Wilcoxon's signed-rank test is on the relative differences, ties left out. With a single "
    "case, the rank-sum test is over its seeds, those without a plan ranked last. Both are "
    "two-sided, and Holm p is corrected for the number of tests in this table."
)
TESTS_BY_SERVED = (
    "Serving more riders is better, and outranks any difference in cost. Median % and Mean % are "
    "of the cost, on the pairs that serve equally many."
)


class Duel(NamedTuple):
    """One setting against another, on the cases that both have run."""

    pairs: list[tuple[Score, Score]]  # the two medians, per case on which both have a plan
    only_this: int  # the cases that this one alone solves
    only_other: int
    test: str = "signed-rank"
    p: float | None = None
    lead: float = 0.0  # the test's statistic, which is above 0 if it favours this one

    @property
    def changes(self) -> list[float]:
        """The relative changes in cost, where both serve equally many."""
        return [
            relative_change(ours.cost, theirs.cost)
            for ours, theirs in self.pairs
            if ours.unserved == theirs.unserved and max(ours.cost, theirs.cost) < math.inf
        ]

    @property
    def gains(self) -> list[float]:
        """How many riders more this one serves, where the two differ in that."""
        return [gain for ours, theirs in self.pairs if (gain := theirs.unserved - ours.unserved)]

    @property
    def differences(self) -> list[float]:
        """The pairs on one scale for ranking: below 0 is better, and a rider outweighs any cost."""
        widest = max(map(abs, self.changes), default=0.0)
        return self.changes + [-math.copysign(widest + abs(gain), gain) for gain in self.gains]

    @property
    def is_all_complete(self) -> bool:
        return all(ours.is_complete and theirs.is_complete for ours, theirs in self.pairs)


def duel(contest: Contest, this: str, other: str) -> Duel | None:
    """Test one setting against another. Returns None if they have run no case in common."""
    ours, theirs = contest.entries[this], contest.entries[other]
    # Where a value such as γ has changed neither result, its cases are one piece of evidence.
    distinct = {
        (cell.source, median_score(cell), median_score(theirs[case])): (cell, theirs[case])
        for case, cell in ours.items()
        if case in theirs
    }
    if not distinct:
        return None
    cells, medians = list(distinct.values()), [(one, two) for _, one, two in distinct]
    pairs = [(one, two) for one, two in medians if one.has_plan and two.has_plan]
    only_this = sum(one.is_complete and not two.is_complete for one, two in medians)
    only_other = sum(two.is_complete and not one.is_complete for one, two in medians)
    if len(cells) == 1:
        return Duel(pairs, only_this, only_other, "rank-sum", *_rank_sum_test(*cells[0]))
    found = Duel(pairs, only_this, only_other)
    p, lead = signed_rank_test(found.differences)
    return found._replace(p=p, lead=lead)


def _rank_sum_test(one: Cell, other: Cell) -> tuple[float, float]:
    """Test two cells' seeds against each other, ranked by riders served and then by cost."""
    from scipy.stats import mannwhitneyu

    ours, theirs = (
        [Score(unserved, float(f"{cost:.{COST_DIGITS}g}")) for unserved, cost in scores(cell)]
        for cell in (one, other)
    )
    ranks = {each: rank for rank, each in enumerate(sorted({*ours, *theirs}))}
    if len(ranks) <= 1:
        return 1.0, 0.0
    test = mannwhitneyu([ranks[s] for s in ours], [ranks[s] for s in theirs])
    return float(test.pvalue), len(ours) * len(theirs) / 2 - test.statistic


def signed_rank_test(changes: list[float]) -> tuple[float | None, float]:
    """Do Wilcoxon's two-sided test without the ties. Returns p, and the lead of those below 0."""
    from scipy.stats import rankdata, wilcoxon

    if not (untied := [change for change in changes if change != 0]):
        return 1.0 if changes else None, 0.0
    lead = -sum(map(math.copysign, rankdata(list(map(abs, untied))), untied))
    return float(wilcoxon(untied).pvalue), lead


def holm(values: Sequence[float | None]) -> list[float | None]:
    """Correct p-values for their number, by Holm's method. None stays None."""
    ordered = sorted((p, index) for index, p in enumerate(values) if p is not None)
    adjusted, highest = {}, 0.0
    for rank, (p, index) in enumerate(ordered):
        adjusted[index] = highest = min(1.0, max(highest, (len(ordered) - rank) * p))
    return [adjusted.get(index) for index in range(len(values))]


def _pairs(contest: Contest) -> list[tuple[str, str]]:
    """Pair each setting with its solver's baseline, and with every setting of another solver.

    A baseline is the setting nearest to the defaults. The nearer of a pair comes second.
    """
    samples = {name: next(iter(entry.values())) for name, entry in contest.entries.items()}
    names = sorted(samples, key=lambda name: len(samples[name].unusual))
    baselines = {samples[name].solver: name for name in reversed(names)}
    return [
        (this, other)
        for other, this in itertools.combinations(names, 2)
        if samples[this].solver != samples[other].solver or other in baselines.values()
    ]


def _tested(contest: Contest) -> dict[tuple[str, str], tuple[Duel, float | None]]:
    """Hold the duel of each pair, and give it with its corrected p."""
    duels = {pair: found for pair in _pairs(contest) if (found := duel(contest, *pair))}
    corrected = holm([each.p for each in duels.values()])
    return {pair: (duels[pair], p) for pair, p in zip(duels, corrected, strict=True)}


def comparison_table(study: str, named: NamedCells) -> Table:
    tested = _tested(Contest(named))
    by_served = not all(each.is_all_complete for each, _ in tested.values())
    rows: list[dict[str, Value]] = [
        {
            "Setting": this,
            "Against": other,
            "Pairs": len(each.pairs),
            "Better": sum(change < 0 for change in each.differences),
            "Worse": sum(change > 0 for change in each.differences),
            "Serves more": sum(gain > 0 for gain in each.gains) if by_served else None,
            "Serves fewer": sum(gain < 0 for gain in each.gains) if by_served else None,
            "Median %": 100 * median(each.changes) if each.changes else NA,
            "Mean %": or_na(mean(100 * change for change in each.changes)),
            "p": or_na(each.p, ".2g"),
            "Holm p": or_na(corrected, ".2g"),
            "Test": each.test,
            "Only this feasible": each.only_this,
            "Only baseline feasible": each.only_other,
        }
        for (this, other), (each, corrected) in tested.items()
    ]
    notes = [TESTS, TESTS_BY_SERVED] if by_served else [TESTS]
    if any(map(ranks_by_vehicles, named.cells)):
        notes.append(COST_OF_FLEETS)
    return Table(f"{study}-comparison", f"Tests of the differences in {study}", rows, notes)


def answer(named: NamedCells) -> list[str]:
    """Name a best setting if it beats every other in the tests, and give the tests that matter."""
    contest = Contest(named)
    if not contest.is_held:
        return []
    if not (names := [str(row["Setting"]) for row in standings(contest)]):
        return [
            "No case has been run with every setting, so none is ranked. "
            "To keep unrelated sweeps apart, give each its own experiment=NAME."
        ]
    first, tested = names[0], _tested(contest)
    if not any(each.has_plan for each in contest.medians()[first]):
        return ["No setting solves any case in most of its runs."]
    lines, unbeaten = {}, []
    for other in names[1:]:
        found = duel(contest, first, other)
        assert found
        # A claim that rests on winning every test needs no correction for their number.
        in_table = tested.get((first, other)) or tested.get((other, first))
        p, kind = (in_table[1], "Holm p") if in_table else (found.p, "p")
        winner, loser = (first, other) if found.lead >= 0 else (other, first)
        outcome = _outcome(contest, winner, loser)
        lines[other] = f"{winner} against {loser}: {outcome}{evidence(p, kind)}."
        if winner != first or p is None or p >= SIGNIFICANCE:
            unbeaten.append(other)
    _, baseline = next(iter(tested))
    shown = dict.fromkeys(name for name in (names[1], baseline, *unbeaten[:1]) if name != first)
    verdict = "The tests do not decide which setting is best." if unbeaten else f"Best: {first}."
    return [verdict, *(lines[name] for name in shown)]


def _outcome(contest: Contest, this: str, other: str) -> str:
    found = duel(contest, this, other)
    assert found
    parts = (contest.is_by_vehicles and _lead_by_fleet(contest, this, other)) or _lead(found)
    if len(found.pairs) > 1 and any(changes := found.differences):
        wins, losses = sum(each < 0 for each in changes), sum(each > 0 for each in changes)
        parts.insert(0, f"it wins {wins} of {len(found.pairs)} cases and loses {losses}")
    if found.only_this or found.only_other:
        parts.append(f"it alone solves {found.only_this}, and the other alone {found.only_other}")
    return "; ".join(parts) or "their costs cannot be compared"


def _lead(found: Duel) -> list[str]:
    """Word how one setting differs from the other, in riders served and in cost."""
    parts, count = [], len(found.changes)
    if gains := found.gains:
        more, net = sum(gain > 0 for gain in gains), sum(gains)
        parts.append(
            f"it serves more riders on {more} of {len(found.pairs)} cases and fewer on "
            f"{len(gains) - more}, {net:+g} in all"
        )
    which = "that both solve" if found.is_all_complete else "on which both serve as many"
    if count and not any(found.changes):
        parts.append(f"its median cost is the same on every case {which}")
    elif count:
        share = 100 * fmean(found.changes)
        where = "on the one case" if count == 1 else f"on average over the {count} cases"
        amount = f"{abs(share):.3g}% {'lower' if share < 0 else 'higher'}"
        parts.append(f"its median cost is {amount} {where} {which}")
    return parts


def _lead_by_fleet(contest: Contest, this: str, other: str) -> list[str]:
    """Word how one setting's vehicles and length differ from another's."""
    medians = (
        (median_fleet(contest.entries[this][case]), median_fleet(contest.entries[other][case]))
        for case in contest.cases
    )
    pairs = [(ours, theirs) for ours, theirs in medians if ours and theirs]
    if not pairs:
        return []
    cases = counted(len(pairs), "case")
    parts = [
        f"it uses {sum(ours.vehicles for ours, _ in pairs):g} vehicles against "
        f"{sum(theirs.vehicles for _, theirs in pairs):g} on {cases} that both solve"
    ]
    changes = [
        relative_change(ours.length, theirs.length)
        for ours, theirs in pairs
        if ours.vehicles == theirs.vehicles
    ]
    if changes:
        share = 100 * fmean(changes)
        amount = f"{abs(share):.3g}% {'shorter' if share < 0 else 'longer'}" if share else "as long"
        parts.append(
            f"its routes are {amount} on {counted(len(changes), 'case')} with equally many"
        )
    return parts


def evidence(p: float | None, kind: str = "Holm p") -> str:
    if p is None:
        return ""
    if p == 1:
        return ", with no evidence of a difference"
    return f" ({kind} = {p:.2g}{'' if p < SIGNIFICANCE else ', which may be chance'})"
