"""From the store to the terminal and the report's files."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from eadarp.errors import InputError
from eadarp.experiments.cells.cell import MAIN_PARAMS, Cell
from eadarp.experiments.report import render
from eadarp.experiments.report.page import answer_charts, comparison_charts, to_html
from eadarp.experiments.report.sections import Question, Section, build_sections
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.migrations import bring_up_to_date
from eadarp.experiments.tracking.reading import contents_of, load_runs
from eadarp.experiments.tracking.runs import StoredRun
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tunings import TuningRecord, load_tunings
from eadarp.formats.output_file import Kind, OutputFile
from eadarp.formats.sheet import write_table
from eadarp.terminal import print_paragraphs, say
from eadarp.writing import require_folder_name, require_writable

FIRST_COLUMNS = ("run_id", "study", "run_status", "started", "ended")
STUDY_SEPARATOR = ";"
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]?\d+)?", re.ASCII)


def load_sections(store: Store, experiment: str, studies: Sequence[str] = ()) -> list[Section]:
    cells, _, tunings = _read(store, experiment)
    return build_sections(cells, Question(studies), tunings)


def _read(
    store: Store, experiment: str
) -> tuple[list[Cell], list[StoredRun], dict[str, TuningRecord]]:
    """Read the experiment's cells, its runs with all their tags, and its tunings."""
    client = store.open()
    with store.errors_as_input_errors():
        experiment_id = store.experiment_id(client, experiment)
        stored = load_runs(store, client, experiment_id)
        cells = list(contents_of(stored).cells.values())
        bring_up_to_date(store, client, experiment_id, cells)
        tunings = load_tunings(client, experiment_id)
    if not cells:
        raise InputError(f"the experiment {experiment!r} has no runs yet")
    return cells, stored, tunings


def write_report(
    store: Store, experiment: str, question: Question, folder: Path, force: bool
) -> None:
    try:
        require_folder_name(folder)
    except InputError:
        raise InputError(f"{folder}: --out names a folder, for all the report's files") from None
    require_writable(folder / "report.html")
    cells, stored, tunings = _read(store, experiment)
    sections = build_sections(cells, question, tunings)
    answers = [
        f"{each.study}: {line}" if len(sections) > 1 else line
        for each in sections
        for line in each.answer
    ]
    if answers:
        print_paragraphs(answers)
    for section in sections:
        _print_tables(section)
    contents: dict[str, str | bytes | None] = dict.fromkeys(_earlier_files(folder, sections, cells))
    for name, made in _files(experiment, sections, answers, stored):
        contents[_file_name(name)] = made
    failures = 0
    for name, content in contents.items():
        file = OutputFile(folder / name, Kind.REPORT, force)
        try:
            if content is None:
                file.remove_if_ours()
            else:
                file.write(content)
        except InputError as error:
            say(f"error: {error}")
            failures += 1
    if failures:
        raise InputError(f"{failures} of the report's files could not be written to {folder}")
    files = "report.html, report.md, report.tex, runs.csv and a .csv and .tex per table"
    say(f"Wrote {files} to {folder}")


def _print_tables(section: Section) -> None:
    """Print the warnings, which each table carries for its own file, and the main tables."""
    if section.warnings:
        print_paragraphs(section.warnings)
    for table in section.tables:
        if not table.is_aside:
            notes = [note for note in table.notes if note not in section.warnings]
            render.print_table(replace(table, notes=notes))


def _file_name(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name)


def _earlier_files(folder: Path, sections: list[Section], cells: list[Cell]) -> Iterator[str]:
    """Name the files that the studies have so far. Left there, one would pass for today's."""
    studies = sorted({study for cell in cells for study in cell.planned}, key=len, reverse=True)
    for path in folder.glob("*-*"):
        owner = next((each for each in studies if path.name.startswith(_file_name(f"{each}-"))), "")
        if any(section.study == owner for section in sections):
            yield path.name


def _files(
    experiment: str, sections: list[Section], answers: list[str], stored: list[StoredRun]
) -> Iterator[tuple[str, str | bytes]]:
    tables = [table for section in sections for table in section.tables]
    for table in tables:
        yield f"{table.name}.csv", render.to_csv(table)
        yield f"{table.name}.tex", render.to_latex(table)
    for section in sections:
        for chart in (*answer_charts(section), *comparison_charts(section)):
            yield f"{section.study}-{chart.name}.pdf", chart.picture("pdf")
    yield "runs.csv", runs_csv(sections, stored)
    yield "report.md", render.markdown_document(answers, tables)
    yield "report.tex", render.latex_document(tables)
    yield "report.html", to_html(experiment, sections)


def runs_csv(sections: Sequence[Section], stored: Iterable[StoredRun]) -> str:
    """Write a row for each run behind the sections, with every setting, metric and tag."""
    by_id = {run.run_id: run for run in stored}
    studies: dict[str, list[str]] = {}
    metrics: dict[str, dict[str, float]] = {}
    for section in sections:
        latest = [(section.study, cell) for cell in section.named.cells]
        for study, cell in latest + [(f"{section.study} (earlier)", c) for c in section.earlier]:
            for _, record in sorted((cell.failed | cell.runs).items()):
                studies.setdefault(record.run_id, []).append(study)
                metrics[record.run_id] = record.metrics
    runs = [by_id[run_id] for run_id in studies]
    first_params = [*MAIN_PARAMS, "seed"]
    params = first_params + sorted({key for run in runs for key in run.params} - {*first_params})
    metric_names = sorted({key for each in metrics.values() for key in each})
    tag_names = sorted({key for run in runs for key in run.tags} - {tags.CURVE})
    header = list(FIRST_COLUMNS)
    for kind, names in (("params", params), ("metrics", metric_names), ("tags", tag_names)):
        header += [f"{kind}.{name}" if name in header else name for name in names]
    rows = [
        [
            *(run.run_id, STUDY_SEPARATOR.join(studies[run.run_id]), run.status),
            *(_moment(run.start_time), _moment(run.end_time)),
            *(_setting(name, run.params.get(name)) for name in params),
            *(metrics[run.run_id].get(name) for name in metric_names),
            *(run.tags.get(name) for name in tag_names),
        ]
        for run in runs
    ]
    return write_table([header, *rows])


def _moment(milliseconds: int | None) -> str | None:
    if milliseconds is None:
        return None
    return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat(timespec="milliseconds")


def _setting(name: str, text: str | None) -> str | float | None:
    """Leave a null setting empty, and keep a minus sign from being taken for a formula."""
    if text is None or name == "instance":
        return text
    if _NEGATIVE_NUMBER.fullmatch(text):
        return int(text) if text[1:].isdigit() else float(text)
    return None if text == "None" else text
