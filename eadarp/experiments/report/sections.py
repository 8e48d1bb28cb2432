"""Which tables each study gets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from eadarp.errors import InputError, suggestion
from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.report import (
    comparison,
    depot,
    results,
    service,
    studies,
    taper,
    trade_off,
    tuning,
)
from eadarp.experiments.report.best_known import fleet_table, ranks_by_vehicles, records_beaten
from eadarp.experiments.report.contest import complete_only, ranking_table
from eadarp.experiments.report.differences import differences
from eadarp.experiments.report.fairness import starvation_warning
from eadarp.experiments.report.grouping import NamedCells, with_seeds
from eadarp.experiments.report.selection import (
    Selection,
    conditions,
    earlier_table,
    full_key,
    left_out_note,
    select,
)
from eadarp.experiments.report.table import Table, Value
from eadarp.experiments.tracking.asked import format_seeds, outdated
from eadarp.experiments.tracking.tunings import TuningRecord

Builder = Callable[[str, NamedCells], Table]

STUDY_TABLES: dict[str, list[Builder]] = {
    "theta_max": [studies.sensitivity_table],
    "operators": [studies.sensitivity_table],
    "iterations": [studies.iterations_table],
    "n_as": [partial(results.pivot_table, key="n_as"), studies.sensitivity_table],
    "fragments": [studies.fragments_table],
    "weights": [trade_off.trade_off_table],
    "taper": [taper.taper_table],
    "notice": [studies.notice_table],
}
# In these, as in the paper, a run that leaves anyone unserved counts as one without a plan.
PAPER_STUDIES = ("main_a", "main_u", "main_r", "theta_max", "operators", "iterations", "n_as")
HINDSIGHT = "Settings that saw the whole day are no rivals of online ones, and are not ranked."
UNRANKED = ("notice",)  # nobody needs telling that more notice wins


class Question(NamedTuple):
    """What a report is asked."""

    studies: Sequence[str] = ()  # none stands for all
    by: Sequence[str] = ()
    where: Sequence[str] = ()
    metrics: Sequence[str] = ()
    baseline: str | None = None
    all_versions: bool = False


class Section(NamedTuple):
    study: str
    named: NamedCells
    tables: list[Table]
    answer: list[str]
    warnings: list[str]  # which each of the tables has among its notes
    earlier: Sequence[Cell] = ()  # versions that are shown apart
    tuning: TuningRecord | None = None  # `named` then has its training and its test cells


def build_sections(
    cells: Sequence[Cell], question: Question, tunings: Mapping[str, TuningRecord] = {}
) -> list[Section]:
    """Make a section for each study that is asked for."""
    for cell in cells:
        # Runs can arrive before their cell's plan is recorded.
        if unplanned := set(cell.runs).union(cell.failed).difference(*cell.planned.values()):
            cell.planned.setdefault("sweep", set()).update(unplanned)
    known = sorted({study for cell in cells for study in cell.planned})
    for study in question.studies:
        if study not in known:
            raise InputError(
                f"the store has no runs of study {study!r}. {suggestion(study, known)}"
            )
    by = [full_key(key, cells) for key in question.by]
    where = conditions(question.where, cells)
    sections, errors = [], []
    for study in question.studies or known:
        try:
            if study in tunings:
                sections.append(_tuning_section(cells, tunings, study, question))
            else:
                sections.append(_section(study, select(cells, study, where), by, question))
        except InputError as error:  # the question may be meant for another study
            errors.append(error)
    if errors and (question.studies or not sections):
        raise errors[0]
    return sections


def as_contested(study: str, named: NamedCells) -> NamedCells:
    """Give the cells as the study's ranking, tests and profiles judge them."""
    if named.has_hindsight:
        named = NamedCells([cell for cell in named.cells if cell.is_online])
    return complete_only(named) if study in PAPER_STUDIES else named


def _tuning_section(
    cells: Sequence[Cell], tunings: Mapping[str, TuningRecord], study: str, question: Question
) -> Section:
    """Show the trials and the test. Dropped trials have met too few cases to be ranked."""
    if question.where or question.metrics or question.baseline:
        raise InputError(f"{study} is a tuning, which takes no --where, --metric or --baseline")
    record = tunings[study]
    tables, answer = tuning.tuning_tables(record), tuning.answer(record)
    named = NamedCells([with_seeds(c, c.planned[study]) for c in cells if study in c.planned])
    # A tuning after an edit is a study of its own, so all of them are held against each other.
    changes = outdated([cell for cell in cells if cell.planned.keys() & tunings], cells)
    if kind := next((changes[cell.key] for cell in named.cells if cell.key in changes), None):
        note = f"This tuning ran on an earlier version of the {kind}."
        if not question.all_versions and not question.studies:
            return Section(study, NamedCells([]), [], [f"{note} --all-versions shows it."], [])
        answer = [note, *answer]
    if tested := [cell for cell in named.cells if cell.key in record["test_cells"]]:
        test = NamedCells(tested)
        costs = _cost_tables(study, test, [results.results_table])
        for table in costs + _service_tables(study, test, by=[]):
            tables.append(replace(table, title=f"Test: {table.title}", is_aside=True))
    warnings = list(filter(None, [starvation_warning(named.cells)]))
    return Section(study, named, tables, answer, warnings, tuning=record)


def _section(study: str, selection: Selection, by: Sequence[str], question: Question) -> Section:
    narrowed = " ".join(question.where)
    if not selection.cells:
        raise InputError(f"no run of {study} has {narrowed}. {left_out_note(selection)}".strip())
    named = NamedCells(selection.cells)
    tables = _tables(study, named, by)
    if question.metrics or question.baseline:
        table, answer = differences(study, named, question.metrics or ["cost"], question.baseline)
        tables.insert(0, table)
    else:
        answer = [] if any(cell.case for cell in named.cells) else depot.answer(named)
        answer += taper.answer(named)
        if study not in UNRANKED:
            answer += comparison.answer(as_contested(study, named))
    answer += records_beaten(named.cells)
    only = narrowed and f"Only the runs with {narrowed}."
    missing = _missing_note(study, named)
    hindsight = HINDSIGHT if named.has_hindsight and study not in UNRANKED else ""
    notes = only, hindsight, left_out_note(selection), starvation_warning(named.cells), missing
    warnings = list(filter(None, notes))
    for table in tables:  # each may be taken into a paper by itself
        table.notes += filter(None, (named.defaults_note(), *warnings))
    if missing:
        tables.append(_missing_table(study, named))
    earlier = [c for cells in selection.earlier.values() for c in cells if question.all_versions]
    if earlier:
        tables.append(earlier_table(study, selection))
    return Section(study, named, tables, answer, warnings, earlier)


def _tables(study: str, named: NamedCells, by: Sequence[str]) -> list[Table]:
    """Build the study's tables, each once, and leave out the empty ones."""
    about_service = results.is_about_service(named.cells)
    usual: list[Builder] = [results.results_table]
    if len(set(map(named.setting, named.cells))) > 1:
        usual.append(studies.sensitivity_table)
    costs = _cost_tables(study, named, STUDY_TABLES.get(study, usual))
    by_key = [results.pivot_table(study, named, key) for key in by]
    has_weights = trade_off.has_swept_weights(named)
    weights = [trade_off.trade_off_table(study, named)] if has_weights else []
    served, contest = _service_tables(study, named, by), _contest_tables(study, named)
    if about_service and study not in STUDY_TABLES:
        asides = [replace(table, is_aside=True) for table in costs + by_key]
        tables = served + contest + weights + asides
    else:
        tables = contest + costs + by_key + weights + served
    tables.insert(0, taper.taper_table(study, named))
    return [table for table in {each.name: each for each in tables}.values() if table.rows]


def _cost_tables(study: str, named: NamedCells, builders: list[Builder]) -> list[Table]:
    """Build these tables. Cells that rank by vehicles get one of their own instead."""
    by_cost = [cell for cell in named.cells if not ranks_by_vehicles(cell)]
    tables = [build(study, NamedCells(by_cost)) for build in builders] if by_cost else []
    return tables if len(by_cost) == len(named.cells) else [*tables, fleet_table(study, named)]


def _service_tables(study: str, named: NamedCells, by: Sequence[str]) -> list[Table]:
    if study == "fragments":
        return []
    if service.leaves_unserved(named.cells):
        pivots = [results.service_pivot_table(study, named, key) for key in by]
        is_aside = study in ("notice", "taper")  # their own tables sum up these hundreds of rows
        return [replace(service.service_table(study, named), is_aside=is_aside), *pivots]
    if service.has_service_figures(named.cells):
        is_aside = study in STUDY_TABLES or study in PAPER_STUDIES
        return [replace(service.service_table(study, named), is_aside=is_aside)]
    return []


def _contest_tables(study: str, named: NamedCells) -> list[Table]:
    """Rank and test the settings: for the paper's studies in its way, and then by riders served."""
    if study in UNRANKED:
        return []
    builders = ranking_table, comparison.comparison_table
    tables = [build(study, as_contested(study, named)) for build in builders]
    if study in PAPER_STUDIES and service.leaves_unserved(named.cells):
        for table in (build(study, as_contested("", named)) for build in builders):
            title = f"{table.title}, counting incomplete runs by riders served"
            tables.append(replace(table, name=f"{table.name}-served", title=title))
    return tables


def _missing_note(study: str, named: NamedCells) -> str:
    absent = sum(len(cell.planned[study] - cell.runs.keys()) for cell in named.cells)
    if not absent:
        return ""
    planned = sum(len(cell.planned[study]) for cell in named.cells)
    return f"Incomplete: {absent:,} of {planned:,} runs are missing. The same sweep runs them."


def _missing_table(study: str, named: NamedCells) -> Table:
    rows: list[dict[str, Value]] = [
        {
            "Cell": cell.title,
            "Missing seeds": format_seeds(seeds),
            "Failed": format_seeds(seeds & cell.failed.keys()) or None,
        }
        for cell in named.cells
        if (seeds := cell.planned[study] - cell.runs.keys())
    ]
    return Table(f"{study}-missing", f"Missing from {study}", rows)
