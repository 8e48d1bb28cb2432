"""The example scenario, as a folder or as a workbook."""

import csv
import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from eadarp.errors import InputError
from eadarp.formats.grid.workbook import is_workbook
from eadarp.formats.scenario.schema import TABLES
from eadarp.formats.scenario.sources import UNREADABLE
from eadarp.formats.values import parse_clock, parse_number
from eadarp.formats.workbook_writer import workbook_bytes
from eadarp.paths import PACKAGE

EXAMPLE = PACKAGE / "datasets" / "example"
_SETTING = re.compile(r"^(\w+): *([^#\n]*?) *(?:# (.*))?$", re.MULTILINE)  # key, value, remark


def example_files(target: Path) -> dict[Path, bytes]:
    """Return the content of each file to write: those of a folder, or one workbook."""
    if target.suffix.lower() in (*UNREADABLE, ".xlsm", ".csv"):
        raise InputError(f"{target}: name a folder, or a workbook that ends in .xlsx")
    if not is_workbook(target):
        return {target / file.name: file.read_bytes() for file in sorted(EXAMPLE.iterdir())}
    files = (EXAMPLE / f"{table}.csv" for table in TABLES)
    sheets: dict[str, Iterable[Sequence[str]]] = {
        file.stem: csv.reader(file.read_text().splitlines()) for file in files if file.exists()
    }
    settings = _SETTING.findall((EXAMPLE / "settings.yaml").read_text())
    sheets["settings"] = [("setting", "value", "remark"), *settings]
    values = {name: [list(map(_cell_value, row)) for row in rows] for name, rows in sheets.items()}
    return {target: workbook_bytes(values)}


def _cell_value(text: str) -> float | datetime.timedelta | str:
    """Return what a spreadsheet would make of the text."""
    with suppress(ValueError):
        return parse_number(text)
    with suppress(ValueError):
        return datetime.timedelta(minutes=parse_clock(text))
    return text
