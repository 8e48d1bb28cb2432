"""`--metric` and `--baseline`: paired differences, with confidence intervals and tests."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev

from eadarp.errors import InputError, suggestion
from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.scores import failures
from eadarp.experiments.report.comparison import evidence, holm
from eadarp.experiments.report.grouping import (
    DEFAULT,
    NamedCells,
    ProblemKey,
    counted,
    group,
    joined,
    problem_key,
)
from eadarp.experiments.report.selection import conditions, meets
from eadarp.experiments.report.service import leaves_unserved, runs_of, served_percent
from eadarp.experiments.report.table import Table, Value, or_na
from eadarp.experiments.report.what_if import level, swept_what_ifs

CONFIDENCE = 0.95
ROUNDING = 1e-9  # relative to the figures; differences that vary by less are all the same
NOTE = (
    "A pair is an instance that every setting has run, at the mean over its seeds and other "
    "values; with one instance, it is a seed. Low and High: the 95% interval of the difference, by "
    "Student's t, as is the two-sided p. Holm p is corrected for the tests in this table. Runs "
    "without: those that failed or lack the metric, and are in no mean."
)

Figures = dict[ProblemKey, dict[int, float]]  # of one setting, by case and seed


def differences(
    study: str, named: NamedCells, metrics: Sequence[str], baseline: str | None
) -> tuple[Table, list[str]]:
    """Set each setting against the baseline, in a table and in words."""
    settings, base, keys = _settings(named, baseline)
    known = {name for run in runs_of(named.cells) for name in run.metrics}
    rows = []
    for metric in metrics:
        if metric not in known:
            raise InputError(f"no run has the metric {metric!r}. {suggestion(metric, known)}")
        figures = {name: _figures(cells, metric, keys) for name, cells in settings.items()}
        unit, samples = _paired(figures)
        for name, cells in settings.items():
            ours, theirs = samples.get(name, []), samples.get(base, [])
            without = sum(metric not in run.metrics for run in runs_of(cells))
            row: dict[str, Value] = {
                "Metric": metric,
                "Setting": name,
                "Against": None if name == base else base,
                "Pairs": len(ours),
                "Paired by": unit,
                "Mean": or_na(fmean(ours) if ours else None, ".6g"),
                "Served%": served_percent(cells) if leaves_unserved(named.cells) else None,
                "Runs without": without + sum(map(failures, cells)) or None,
            }
            rows.append((row, {} if name == base else _t_test(ours, theirs)))
    lines = []
    for (row, test), p in zip(rows, holm([test.get("p") for _, test in rows]), strict=True):
        if row["Against"]:
            row |= {key: or_na(test.get(key), ".4g") for key in ("Difference", "Low", "High")}
            row |= {"p": or_na(test.get("p"), ".2g"), "Holm p": or_na(p, ".2g")}
            lines.append(_sentence(row, test, p))
    for row, _ in rows:  # a setting may look better for lacking its hardest runs
        if isinstance(lacking := row["Runs without"], int):
            runs = counted(lacking, "run")
            lines.append(f"{row['Metric']}, {row['Setting']}: leaves out {runs} without it.")
    title = named.title(f"Paired differences in {study}")
    return Table(f"{study}-differences", title, [row for row, _ in rows], [NOTE]), lines


def _settings(
    named: NamedCells, baseline: str | None
) -> tuple[dict[str, list[Cell]], str, list[str]]:
    """Group the cells by setting, and name the baseline and the what-if values that they differ in.

    Those are the ones that the baseline names. Without one, all count unless solvers differ.
    """
    begun = [cell for cell in named.cells if cell.runs or cell.failed]
    contenders = group(begun, named.contender)
    is_a_name = baseline in (None, DEFAULT, *contenders)
    wanted = {} if is_a_name else conditions(_words(str(baseline)), begun)
    keys = [key for key in wanted if not key.startswith("solver")]
    if is_a_name and len(contenders) == 1:
        keys = swept_what_ifs(named, ["gamma", "n_as", "travel_weight", "excess_weight"])

    def name(cell: Cell) -> str:
        solver = named.contender(cell) if len(contenders) > 1 else ""
        return f"{solver} {joined({key: level(cell, key) for key in keys})}".strip() or DEFAULT

    settings = group(begun, name)
    if baseline in settings:
        return settings, baseline, keys
    matching = group((cell for cell in begun if meets(cell, wanted)), name)
    if not matching:
        raise InputError(f"no setting is {baseline!r}. There are: {'; '.join(settings)}")
    distance = {each: len(cells[0].unusual) for each, cells in matching.items()}
    nearest = [each for each in matching if distance[each] == min(distance.values())]
    if baseline and len(nearest) > 1:
        raise InputError(f"the baseline {baseline!r} may be any of: {'; '.join(nearest)}")
    return settings, nearest[0], keys


def _words(setting: str) -> list[str]:
    return [word if "=" in word else f"solver={word}" for word in setting.replace(",", " ").split()]


def _figures(cells: Iterable[Cell], metric: str, keys: Sequence[str]) -> Figures:
    figures: Figures = defaultdict(dict)
    for cell in cells:
        for seed, run in cell.runs.items():
            if metric in run.metrics:
                figures[problem_key(cell, without=keys)][seed] = run.metrics[metric]
    return figures


def _paired(figures: dict[str, Figures]) -> tuple[str, dict[str, list[float]]]:
    """Give each setting that has the metric a value per instance, or with only one, per seed.

    Runs on one instance are alike, whatever else differs, so they cannot count as several pairs.
    """
    rivals = {name: each for name, each in figures.items() if each}
    days = defaultdict(list)
    for case in sorted(set.intersection(*map(set, rivals.values()))):
        days[case[0]].append(case)
    if len(days) != 1:
        return "instance", {
            name: [fmean(fmean(each[case].values()) for case in cases) for cases in days.values()]
            for name, each in rivals.items()
        }
    (cases,) = days.values()
    seeds = set.intersection(*(set(each[case]) for each in rivals.values() for case in cases))
    return "seed", {
        name: [fmean(each[case][seed] for case in cases) for seed in sorted(seeds)]
        for name, each in rivals.items()
    }


def _t_test(ours: list[float], theirs: list[float]) -> dict[str, float]:
    """Work out as much as the pairs allow. Without spread, there is nothing to go by."""
    from scipy.stats import ttest_rel

    if not ours or not theirs:
        return {}
    changes = [one - other for one, other in zip(ours, theirs, strict=True)]
    found = {"Pairs": len(changes), "Difference": fmean(changes)}
    if len(changes) == 1 or stdev(changes) <= ROUNDING * max(map(abs, ours + theirs)):
        return found
    test = ttest_rel(ours, theirs)
    low, high = map(float, test.confidence_interval(CONFIDENCE))
    return found | {"Low": low, "High": high, "p": float(test.pvalue)}


def _sentence(row: dict[str, Value], test: dict[str, float], p: float | None) -> str:
    head = f"{row['Metric']}, {row['Setting']} against {row['Against']}"
    if not test:
        return f"{head}: there is no pair in which every setting has it."
    pairs = counted(int(test["Pairs"]), str(row["Paired by"]))
    text = f"{head}: {test['Difference']:+z.4g} on average over {pairs}"
    if p is None:
        return f"{text}, with no spread to give an interval."
    return f"{text}, with a 95% interval from {row['Low']} to {row['High']}{evidence(p)}."
