"""Finds a scenario's tables among a folder's files or a workbook's sheets."""

import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TypeVar

from eadarp.errors import InputError
from eadarp.formats import workbook
from eadarp.formats.csv_file import DELIMITERS, CsvFile
from eadarp.formats.output_file import is_output
from eadarp.formats.raw_table import Source
from eadarp.formats.scenario.table_names import (
    OPTIONAL,
    TABLE_NAMES,
    UNREADABLE,
    Likeness,
    has_table_suffix,
    is_json,
    likeness,
    table_of,
)

SAMPLE_BYTES, SAMPLE_LINES = 4000, 3  # of a text file, to tell a table from notes
ROUTERS_KEYS = re.compile(rb'"(durations|distances|sources|destinations|sources_to_targets)"\s*:')

Item = TypeVar("Item")


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in workbook.SUFFIXES


def find_sources(path: Path) -> dict[str, Source]:
    """Return each table's file or sheet. What looks like a table and is not read gets a warning."""
    return _find_files(path) if path.is_dir() else _find_sheets(path)


def _find_sheets(book: Path) -> dict[str, Source]:
    sheets = workbook.read_sheets(book)
    found = _matched(book, {sheet.name: sheet for sheet in sheets})
    if len(found) < 2:
        refuse_single_table(book)
    if missing := _first_missing(found):
        raise InputError(
            f"{book}: has no sheet named {missing}. `eadarp init day.xlsx` writes an example"
        )
    _warn_of_the_rest([sheet for sheet in sheets if sheet not in found.values()])
    return dict(found)


def _find_files(folder: Path) -> dict[str, Source]:
    files = _table_files(folder)
    unreadable = [file for file in files if file.suffix.lower() in UNREADABLE]
    tables = [file for file in files if file not in unreadable and not is_json(file)]
    found = _matched(folder, {file.name: file for file in tables})
    if found.keys() <= {"distances", "traffic"}:  # which may lie beside a whole workbook
        found = {}
    if found and "travel_times" not in found:  # else the JSON is likely what that was made from
        found |= _matched(folder, {file.name: file for file in files if _is_routers_answer(file)})
    rest = [file for file in files if file not in found.values()]
    if not found and len(books := _scenario_workbooks(rest)) == 1:
        _warn_of_the_rest([file for file in rest if file not in books])
        return _find_sheets(books[0])
    if missing := _first_missing(found):
        name = "settings.yaml" if missing == "settings" else f"{missing}.csv"
        if unreadable:
            raise InputError(f"{folder}: has no {name}. Save {unreadable[0].name} as .xlsx or CSV")
        raise InputError(f"{folder}: has no {name}. `eadarp init DIR` writes an example scenario")
    if "travel_times" not in found:
        for file in filter(is_json, rest):
            cause = "A router's table must be called travel_times.json"
            warnings.warn(f"{file} is not read. {cause}", stacklevel=1)
        rest = [file for file in rest if not is_json(file)]
    _warn_of_the_rest(rest)
    return {table: _source(file, table) for table, file in found.items()}


def holds_scenario(folder: Path) -> bool:
    """Tell whether the folder has all the tables that a scenario needs."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return folder.is_dir() and bool(find_sources(folder))
    except InputError:
        return False


def _table_files(folder: Path) -> list[Path]:
    """List the files that may be tables. Our own plans and exports never are, under any name."""
    try:
        files = sorted(folder.iterdir())
        return [file for file in files if _is_table_like(file) and not is_output(file)]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def _is_routers_answer(file: Path) -> bool:
    """Tell whether it is JSON under the table's own name. Other programs leave JSON about."""
    return is_json(file) and likeness(file.name, "travel_times") == Likeness.SPELT_OTHERWISE


def _scenario_workbooks(files: list[Path]) -> list[Path]:
    """List the only workbook, else those with a scenario's sheets, which an export lacks."""
    books = [file for file in files if is_workbook(file)]
    if len(books) == 1:
        return books
    return [book for book in books if _has_requests_sheet(book)]


def _has_requests_sheet(book: Path) -> bool:
    sheets = workbook.read_sheets(book)
    return any(likeness(sheet.name, "requests") is not None for sheet in sheets)


def refuse_single_table(path: Path) -> None:
    """Explain a file that is no instance, if it seems to be given in place of its folder."""
    if path.suffix and table_of(path):
        raise InputError(f"{path} is one part of a scenario. Give its folder: {path.parent}")
    if path.suffix.lower() in UNREADABLE:
        raise InputError(f"{path}: save it as .xlsx")


def _first_missing(found: Collection[str]) -> str | None:
    return next((table for table in TABLE_NAMES if table not in (*found, *OPTIONAL)), None)


def _warn_of_the_rest(unused: list[Item]) -> None:
    for item in unused:
        warnings.warn(f"{item} is not read. A scenario has: {', '.join(TABLE_NAMES)}", stacklevel=1)


def _source(file: Path, table: str) -> Source:
    """Return a table's file, or of a workbook the sheet of that name, else the first."""
    if not is_workbook(file):
        return CsvFile(file)
    sheets = workbook.read_sheets(file)
    if not sheets:
        raise InputError(f"{file}: is empty")
    sheet = next((each for each in sheets if likeness(each.name, table) is not None), sheets[0])
    _warn_of_the_rest([each for each in sheets if each is not sheet])
    return sheet


def _matched(where: Path, items: Mapping[str, Item]) -> dict[str, Item]:
    """Give each table the file or sheet whose name is most like its own. `items` is by name."""
    found: dict[str, Item] = {}
    for table in TABLE_NAMES:
        free = (name for name in items if items[name] not in found.values())
        ranks = {name: rank for name in free if (rank := likeness(name, table)) is not None}
        if not ranks:
            continue
        best, *ties = [name for name in ranks if ranks[name] == min(ranks.values())]
        if ties:
            raise InputError(f"{where}: keep only one of {best} and {ties[0]}")
        found[table] = items[best]
        if ranks[best] >= Likeness.MISSPELT:
            warnings.warn(f"{items[best]} is read as the table {table}", stacklevel=1)
    return found


def _is_table_like(file: Path) -> bool:
    is_hidden_or_lock = file.name.startswith((".", "~$"))
    if is_hidden_or_lock or file.is_dir():
        return False
    if is_json(file):
        return bool(table_of(file)) or (file.is_file() and _has_routers_keys(file))
    may_be_notes = file.suffix.lower() in (".txt", "") and not table_of(file)
    if may_be_notes and file.is_file():
        return _has_columns(file)
    return has_table_suffix(file.name) or (not file.suffix and bool(table_of(file)))


def _has_routers_keys(file: Path) -> bool:
    """Tell whether JSON begins like an answer of OSRM or Valhalla."""
    try:
        with file.open("rb") as text:
            return bool(ROUTERS_KEYS.search(text.read(SAMPLE_BYTES)))
    except OSError:
        return False


def _has_columns(file: Path) -> bool:
    """Tell whether the first lines all have some delimiter equally often."""
    with file.open("rb") as text:
        lines = text.read(SAMPLE_BYTES).splitlines()[:SAMPLE_LINES]
    for delimiter in DELIMITERS:
        counts = [line.count(delimiter.encode()) for line in lines]
        if len(counts) > 1 and min(counts) == max(counts) > 0:
            return True
    return False
