"""Finds a scenario's tables among a folder's files or a workbook's sheets, by their names."""

import difflib
import re
import warnings
from collections.abc import Collection, Mapping
from enum import IntEnum, auto
from pathlib import Path
from typing import TypeVar

from eadarp.errors import InputError
from eadarp.formats.grid import workbook
from eadarp.formats.grid.cells import Grid
from eadarp.formats.grid.csv_file import CsvFile
from eadarp.formats.grid.workbook import is_workbook, read_sheets
from eadarp.formats.output_file import is_output
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.vocabulary import LISTS, MISSPELT_LIKENESS, key_of, keys_in, words_of

TABLE_NAMES: Mapping[str, str] = LISTS["tables"]
OPTIONAL = ("stations", "travel_times", "links", "distances", "traffic", "tariff")
TEXT, YAML, JSON = (".csv", ".tsv", ".txt"), (".yaml", ".yml"), (".json",)
UNREADABLE = (".xls", ".xlsb", ".ods", ".numbers")
SAMPLE_BYTES = 4000  # of a JSON file, to tell a router's answer

_SUFFIXES = re.compile(
    rf"(?i)({'|'.join(map(re.escape, TEXT + YAML + JSON + UNREADABLE + workbook.SUFFIXES))})+$"
)
_ROUTERS_KEYS = re.compile(rb'"(durations|distances|sources|destinations|sources_to_targets)"\s*:')
_QUANTITIES = {"travel_times": units.DURATION, "links": units.DURATION, "distances": units.DISTANCE}

Item = TypeVar("Item")


class Likeness(IntEnum):
    """How a name resembles a table's, the best first."""

    EXACT = auto()
    SPELT_OTHERWISE = auto()
    SYNONYM = auto()
    MISSPELT = auto()
    PART_OF_NAME = auto()


def find_sources(path: Path) -> dict[str, Grid]:
    """Return each table's file or sheet. What looks like a table and is not read gets a warning."""
    return _find_files(path) if path.is_dir() else _find_sheets(path)


def holds_scenario(folder: Path) -> bool:
    """Tell whether the folder has all the tables that a scenario needs."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return folder.is_dir() and bool(find_sources(folder))
    except InputError:
        return False


def refuse_single_table(path: Path) -> None:
    """Explain a file that is no instance, if it seems to be given in place of its folder."""
    if path.suffix and table_of(path):
        raise InputError(f"{path} is one part of a scenario. Give its folder: {path.parent}")
    if path.suffix.lower() in UNREADABLE:
        raise InputError(f"{path}: save it as .xlsx")


def table_of(path: Path) -> str | None:
    """Return the table that a file's name suggests."""
    return next((table for table in TABLE_NAMES if _likeness(path.name, table)), None)


def is_json(path: Path) -> bool:
    return path.suffix.lower() in JSON


def unit_of_name(name: str, quantity: units.Quantity) -> str:
    """Return the unit in a name such as travel_times_seconds.csv, if it has one."""
    last_word = "".join(words_of(_SUFFIXES.sub("", name))[1:][-1:])
    return last_word if last_word in quantity.factors else ""


def _find_sheets(book: Path) -> dict[str, Grid]:
    sheets = read_sheets(book)
    found = _matched(book, {sheet.name: sheet for sheet in sheets})
    if len(found) < 2:
        refuse_single_table(book)
    if missing := _first_missing(found):
        raise InputError(
            f"{book}: has no sheet named {missing}. `eadarp init day.xlsx` writes an example"
        )
    _review_unread({sheet.name: sheet for sheet in sheets if sheet not in found.values()}, found)
    for table, sheet in found.items():
        if sheet.is_hidden and table in ("stations", "traffic", "tariff"):  # perhaps put aside
            raise InputError(f"{sheet} is hidden. Show it if it counts, or else rename it")
    return dict(found)


def _find_files(folder: Path) -> dict[str, Grid]:
    try:
        files = [file for file in sorted(folder.iterdir()) if _may_be_a_table(file)]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    unreadable = [file for file in files if file.suffix.lower() in UNREADABLE]
    tables = [file for file in files if file not in unreadable and not is_json(file)]
    found = _matched(folder, {file.name: file for file in tables})
    if found.keys() <= {"links", "distances", "traffic", "tariff"}:  # as beside a whole workbook
        found = {}
    if found and found.keys().isdisjoint(
        ("travel_times", "links")
    ):  # else the JSON is likely what that was made from
        found |= _matched(folder, {file.name: file for file in files if is_json(file)})
    rest = {file.name: file for file in files if file not in found.values()}
    if not found and len(books := _scenario_workbooks(rest.values())) == 1:
        sheets = _find_sheets(rest.pop(books[0].name))
        _review_unread(rest, TABLE_NAMES)
        return sheets
    if missing := _first_missing(found):
        name = "settings.yaml" if missing == "settings" else f"{missing}.csv"
        if unreadable:
            raise InputError(f"{folder}: has no {name}. Save {unreadable[0].name} as .xlsx or CSV")
        raise InputError(f"{folder}: has no {name}. `eadarp init DIR` writes an example scenario")
    _review_unread(rest, found)
    return {table: _grid(file, table) for table, file in found.items()}


def _may_be_a_table(file: Path) -> bool:
    """Our own plans and exports never are, under any name."""
    if file.name.startswith((".", "~$")) or file.is_dir():
        return False
    table = table_of(file)
    if table and _likeness(file.name, table) == Likeness.EXACT:
        return True
    if is_json(file) and file.is_file():
        with file.open("rb") as text:
            is_table_like = bool(_ROUTERS_KEYS.search(text.read(SAMPLE_BYTES)))
    else:
        is_table_like = file.suffix.lower() != ".txt" and bool(_SUFFIXES.search(file.name))
    is_named = table is not None and (not file.suffix or bool(_SUFFIXES.search(file.name)))
    return (is_named or is_table_like) and not is_output(file)


def _scenario_workbooks(files: Collection[Path]) -> list[Path]:
    """List the only workbook, else those with a scenario's sheets, which an export lacks."""
    books = [file for file in files if is_workbook(file)]
    if len(books) == 1:
        return books
    return [
        book
        for book in books
        if any(_likeness(sheet.name, "requests") for sheet in read_sheets(book))
    ]


def _first_missing(found: Collection[str]) -> str | None:
    return next((table for table in TABLE_NAMES if table not in (*found, *OPTIONAL)), None)


def _review_unread(unread: Mapping[str, object], found: Collection[str]) -> None:
    """Refuse what plainly is a table that the scenario otherwise lacks, and name the rest."""
    for name, item in unread.items():
        table = "travel_times" if is_json(Path(name)) else table_of(Path(name))
        if table is not None and table not in found:
            right_name = table + (".json" if is_json(Path(name)) else ".csv or .xlsx")
            raise InputError(f"{item} cannot be read. Save it as {right_name}, or move it away")
        warnings.warn(f"{item} is not read. A scenario has: {', '.join(TABLE_NAMES)}", stacklevel=1)


def _grid(file: Path, table: str) -> Grid:
    """Return a table's file, or of a workbook the sheet of that name, else the first."""
    if not is_workbook(file):
        return CsvFile(file)
    sheets = read_sheets(file)
    shown = [sheet for sheet in sheets if not sheet.is_hidden]
    if not shown:
        raise InputError(f"{file}: is empty")
    sheet = next((each for each in shown if _likeness(each.name, table)), shown[0])
    _review_unread({each.name: each for each in sheets if each is not sheet}, TABLE_NAMES)
    return sheet


def _matched(where: Path, items: Mapping[str, Item]) -> dict[str, Item]:
    """Give each table the file or sheet whose name is most like its own. `items` is by name."""
    found: dict[str, Item] = {}
    for table in TABLE_NAMES:
        free = (name for name in items if items[name] not in found.values())
        ranks = {name: rank for name in free if (rank := _likeness(name, table))}
        if not ranks:
            continue
        best, *ties = [name for name in ranks if ranks[name] == min(ranks.values())]
        if ties:
            raise InputError(f"{where}: keep only one of {best} and {ties[0]}")
        found[table] = items[best]
        if ranks[best] >= Likeness.MISSPELT:
            warnings.warn(f"{items[best]} is read as the table {table}", stacklevel=1)
    return found


def _likeness(name: str, table: str) -> Likeness | None:
    if name.lower() == table + (".yaml" if table == "settings" else ".csv"):
        return Likeness.EXACT
    if name.lower().endswith(YAML) and table != "settings":
        return None
    if name.lower().endswith(JSON) and table != "travel_times":
        return None
    # Browsers number their downloads, and online spreadsheets put the workbook's name first.
    stem = re.sub(r"\s*\(\d+\)", "", _SUFFIXES.sub("", name)).split(" - ")
    quantity = _QUANTITIES.get(table)
    unit = unit_of_name(name, quantity) if quantity else ""
    keys = [key_of(part) for part in ("".join(stem), stem[-1])]
    keys = [re.sub(f"(in)?{unit}$", "", key) if unit else key for key in keys]
    own_name = key_of(table)

    def is_called(word: str) -> bool:
        return word in keys or word.removesuffix("s") in keys

    if is_called(own_name):
        return Likeness.SPELT_OTHERWISE
    if name.lower().endswith(JSON):  # which other programs leave about
        return None
    if any(map(is_called, keys_in(TABLE_NAMES[table]))):
        return Likeness.SYNONYM
    if difflib.get_close_matches(own_name, keys, 1, MISSPELT_LIKENESS):
        return Likeness.MISSPELT
    # An optional table under such a name, as in stations_old, has likely been put aside.
    if own_name in keys[0] and table not in OPTIONAL:
        return Likeness.PART_OF_NAME
    return None
