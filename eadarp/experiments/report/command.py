"""From the store to the terminal and the report's files."""

import re
from collections.abc import Sequence
from pathlib import Path

from eadarp.errors import InputError
from eadarp.experiments.report import render
from eadarp.experiments.report.page import to_html
from eadarp.experiments.report.sections import Section, build_sections
from eadarp.experiments.tracking.reading import load_cells
from eadarp.experiments.tracking.store import Store
from eadarp.formats.files import require_writable, write_atomically
from eadarp.terminal import say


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
    for table in tables:
        render.print_table(table)
        stem = re.sub(r"[^\w.-]", "_", table.name)
        write_atomically(folder / f"{stem}.csv", render.to_csv(table))
        write_atomically(folder / f"{stem}.tex", render.to_latex(table))
    for section in sections:
        for suffix in (".csv", ".tex") if not section.missing else ():
            (folder / f"{section.study}-missing{suffix}").unlink(missing_ok=True)
    write_atomically(folder / "report.md", "\n".join(map(render.to_markdown, tables)))
    write_atomically(folder / "report.tex", render.latex_document(tables))
    write_atomically(folder / "report.html", to_html(experiment, sections))
    say(f"Wrote report.html, report.md, report.tex and a .csv and .tex per table to {folder}")
