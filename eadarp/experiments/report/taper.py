"""Plans made without a charging curve, beside those made for it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import gap, mean
from eadarp.experiments.report.grouping import NamedCells, group, natural
from eadarp.experiments.report.table import Ratio, Table, Value, or_na
from eadarp.experiments.running.work import CHECK_CURVE, HOLDS_UNDER_CURVE

PLANNED_CURVE = "charging_curve"
LEGEND = (
    "Fail: of the complete plans made without the curve, those whose stop orders have no valid "
    "times under it. Planned: the runs that knew the curve and serve everyone, of those with the "
    "same instance and seed. Extra%: their mean cost above the plan made without it. Extra% if "
    "failed: the same, where that plan fails."
)


class Pair(NamedTuple):
    """A complete plan that was checked under a curve, and the same seed's run that knew of it."""

    cell: Cell
    unaware: RunRecord
    aware: RunRecord | None

    @property
    def fails(self) -> bool:
        return not self.unaware.metrics[HOLDS_UNDER_CURVE]

    @property
    def extra(self) -> float | None:
        has_plan = self.aware is not None and self.aware.is_feasible
        return gap(self.aware.cost, self.unaware.cost) if self.aware and has_plan else None


def _pairs(named: NamedCells) -> Iterator[Pair]:
    def rest(cell: Cell) -> tuple[str, ...]:
        keys = cell.params.keys() - {CHECK_CURVE, PLANNED_CURVE}
        return cell.source, *sorted(f"{key}={cell.params[key]}" for key in keys)

    for alike in group(named.cells, rest).values():
        planned = {cell.params.get(PLANNED_CURVE): cell.runs for cell in alike}
        for cell in alike:
            for seed, run in cell.runs.items():
                if HOLDS_UNDER_CURVE in run.metrics:
                    yield Pair(cell, run, planned.get(cell.params[CHECK_CURVE], {}).get(seed))


def _figures(pairs: Sequence[Pair]) -> dict[str, Value]:
    failed = [pair for pair in pairs if pair.fails]
    aware = [pair.aware for pair in pairs if pair.aware]
    return {
        "Fail": Ratio(len(failed), len(pairs)),
        "Fail%": 100 * len(failed) / len(pairs),
        "Planned": Ratio(sum(run.is_feasible for run in aware), len(aware)),
        "Extra%": or_na(mean(pair.extra for pair in pairs)),
        "Extra% if failed": or_na(mean(pair.extra for pair in failed)),
    }


def taper_table(study: str, named: NamedCells) -> Table:
    """Make a row for each type of instance, γ and setting."""
    curves = {cell.params.get(CHECK_CURVE) for cell in named.cells} - {None}
    implied = [PLANNED_CURVE] if len(curves) > 1 else [PLANNED_CURVE, CHECK_CURVE]
    groups: dict[tuple[str, str, str], list[Pair]] = {}
    for pair in _pairs(named):
        cell = pair.cell
        kind = cell.benchmark[0] if cell.benchmark and cell.published else named.instance(cell)
        groups.setdefault((kind, cell.gamma, named.setting(cell, implied)), []).append(pair)
    rows = [
        {"Type": kind, "γ": gamma, "Setting": setting or None}
        | _figures(groups[kind, gamma, setting])
        for kind, gamma, setting in sorted(groups, key=lambda row: list(map(natural, row)))
    ]
    return Table(f"{study}-curve", named.title("Plans under a charging curve"), rows, [LEGEND])


def answer(named: NamedCells) -> list[str]:
    """Write a sentence for each curve that plans were checked under."""
    pairs, sentences = list(_pairs(named)), []
    for curve in dict.fromkeys(pair.cell.params[CHECK_CURVE] for pair in pairs):
        some = [pair for pair in pairs if pair.cell.params[CHECK_CURVE] == curve]
        failed = sum(pair.fails for pair in some)
        sentence = f"Under the curve {curve}, {failed} of {len(some)} plans made without it fail."
        if (extra := mean(pair.extra for pair in some)) is not None:
            planned = _figures(some)["Planned"]
            sentence += (
                f" Planning for it changes the cost by {extra:+z.2f}% on average, "
                f"and serves everyone in {planned} runs."
            )
        sentences.append(sentence)
    return sentences
