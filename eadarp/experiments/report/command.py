"""From the store to the terminal and the report's files."""

import re
from collections.abc import Sequence
from pathlib import Path

from eadarp.errors import InputError
from eadarp.experiments.report import render
from eadarp.experiments.report.page import comparison_pictures, to_html
from eadarp.experiments.report.sections import Section, build_sections
from eadarp.experiments.tracking.reading import load_cells
from eadarp.experiments.tracking.store import Store
from eadarp.formats.files import require_writable, write_atomically
from eadarp.terminal import print_paragraphs, say


def load_sections(
    store: Store, experiment: str, studies: Sequence[str] = (), by: Sequence[str] = ()
) -> list[Section]:
    client = store.open()
    with store.errors_as_input_errors():
        cells = load_cells(store, client, store.experiment_id(client, experiment)).cells
    if not cells:
        raise InputError(f"the experiment {experiment!r} has no runs yet")
    return build_sections(list(cells.values()), studies, by)


def write_report(
    store: Store, experiment: str, studies: Sequence[str], by: Sequence[str], folder: Path
) -> None:
    require_writable(folder / "report.html")
    sections = load_sections(store, experiment, studies, by)
    tables = [table for section in sections for table in section.tables]
    answers = [
        f"{each.study}: {line}" if len(sections) > 1 else line
        for each in sections
        for line in each.answer
    ]
    if answers:
        print_paragraphs(answers)
    for table in tables:
        render.print_table(table)
        stem = _file_name(table.name)
        write_atomically(folder / f"{stem}.csv", render.to_csv(table))
        write_atomically(folder / f"{stem}.tex", render.to_latex(table))
    for section in sections:
        for name, picture in comparison_pictures(section, "pdf"):
            write_atomically(folder / f"{_file_name(f'{section.study}-{name}')}.pdf", picture)
        for suffix in (".csv", ".tex") if not section.missing else ():
            (folder / _file_name(f"{section.study}-missing{suffix}")).unlink(missing_ok=True)
    write_atomically(
        folder / "report.md",
        render.answer_markdown(answers) + "\n".join(map(render.to_markdown, tables)),
    )
    write_atomically(folder / "report.tex", render.latex_document(tables))
    write_atomically(folder / "report.html", to_html(experiment, sections))
    say(f"Wrote report.html, report.md, report.tex and a .csv and .tex per table to {folder}")


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.-]", "_", text)
