"""A scenario's settings: settings.yaml, or a table of keys and values."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from eadarp.errors import InputError, suggestion
from eadarp.formats.files import read_text
from eadarp.formats.grid.cells import HEADER_WITHIN, Grid, GridRow
from eadarp.formats.scenario.schema import SETTINGS, TABLES, Kind
from eadarp.formats.scenario.tables.cell_reader import CellReader
from eadarp.formats.scenario.tables.headings import Meaning, meaning_of
from eadarp.formats.scenario.tables.mapping import is_plain
from eadarp.formats.scenario.tables.questions import Questions
from eadarp.formats.scenario.tables.row import Origin, Row
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.values.clocks import ClockSpan, is_bare_number, notation_of
from eadarp.formats.scenario.values.curves import is_step
from eadarp.formats.scenario.vocabulary import key_of
from eadarp.formats.values import parse_number, shorten

SCENARIO_FORMAT_VERSION = 1
MAX_CHARACTERS = 100_000
KEY_WITHIN = 50  # columns
MAPPINGS = ("columns", "values")

_UNQUOTED_VALUE = re.compile(r"(?m)^(\w[^:\n]*): +(\w[^#'\n]*)")


class _Entry(NamedTuple):
    position: str  # such as "line 3"
    key: Any
    value: Any
    unit: str = ""


def read_settings(grid: Grid, questions: Questions) -> Row:
    """Return the single values. `columns` and `values` go to the mapping of the questions."""
    if re.search(r"(?i)\.ya?ml\b|\.txt$", grid.path.name):
        entries = list(_yaml_entries(grid, read_text(grid.path)))
    else:
        entries = list(_table_entries(grid))
    for entry in entries:  # first of all, as a later version may have settings unknown here
        if isinstance(entry.key, str) and key_of(entry.key) == "formatversion" and entry.value:
            _require_known_version(f"{grid}, {entry.position}", entry.value)
    cells: dict[str, tuple[Meaning, str]] = {}
    positions = {}
    for position, key, value, unit in entries:
        where = f"{grid}, {position}"
        if isinstance(key, str) and key_of(key) in MAPPINGS:  # which may come several times
            questions.mapping.add(where, key_of(key), _as_mapping(value))
            continue
        if _is_curve(key):
            value = _curve_text(value)
        meaning = _meaning(where, key, value)
        if meaning.column in cells:
            raise InputError(f"{where}: {meaning.column} is set twice")
        text = "\n".join(value) + "\n" if isinstance(value, list) else value
        cells[meaning.column] = meaning._replace(unit=unit or meaning.unit), text
        positions[meaning.column] = position
    settings = Row(Origin(grid, SETTINGS, questions, {}), positions)
    _read_values(settings, cells)
    if "speed" in cells:
        settings.values["speed_unit"] = _stated_unit(*cells["speed"])
    return settings


def _meaning(where: str, key: Any, value: Any) -> Meaning:
    meaning = meaning_of(key, SETTINGS) if isinstance(key, str) else None
    may_be_a_list = meaning is not None and SETTINGS.columns[meaning.column].kind is Kind.LIST
    if not isinstance(key, str) or not (
        is_plain(value) if may_be_a_list else isinstance(value, str)
    ):
        raise InputError(f"{where}: expected `key: value` with a single value")
    if meaning is None:
        hint = suggestion(shorten(key), SETTINGS.columns)
        if (column := meaning_of(key, TABLES["stations"])) and column.column == "grid_limit":
            hint = "It is a column of stations.csv, or of depots.csv"
        raise InputError(f"{where}: unknown setting {shorten(key)!r}. {hint}")
    return meaning


def _is_curve(key: Any) -> bool:
    meaning = meaning_of(key, SETTINGS) if isinstance(key, str) else None
    return meaning is not None and SETTINGS.columns[meaning.column].kind is Kind.CURVE


def _curve_text(value: Any) -> Any:
    """Return the text of a curve whose steps YAML has taken for a mapping, or for a list."""
    texts = []
    for step in value if isinstance(value, list) else [value]:
        for parts in step.items() if isinstance(step, dict) else [(step,)]:
            if not all(isinstance(part, str) for part in parts):
                return value
            texts.append(": ".join(parts))
    return "; ".join(texts)


def _with_curve_quoted(line: re.Match[str]) -> str:
    """A curve has colons, which YAML allows only within quotes."""
    return f"{line[1]}: '{line[2]}' " if _is_curve(line[1]) else line[0]


def _read_values(settings: Row, cells: dict[str, tuple[Meaning, str]]) -> None:
    times = [text for name, (_, text) in cells.items() if SETTINGS.columns[name].kind is Kind.CLOCK]
    numbers = set(filter(is_bare_number, times))
    # The day's hours come first, as they may tell what the break's numbers mean.
    for name in sorted(cells, key=lambda name: not name.startswith("day_")):
        meaning, text = cells[name]
        day = None
        if settings.has("day_start") and settings.has("day_end"):
            day = ClockSpan(settings["day_start"].minutes, settings["day_end"].minutes)
        reader = CellReader(SETTINGS, meaning, notation=notation_of(numbers, meaning.unit, day))
        try:
            units.factor(SETTINGS.columns[name].quantity, meaning.unit)
            settings.values |= reader.read(text) if text else {}
        except ValueError as error:
            settings.ask(str(error), name)


def _stated_unit(meaning: Meaning, text: str) -> str:
    return units.normal_unit(text.lstrip("0123456789., ")) or meaning.unit


def _require_known_version(where: str, value: Any) -> None:
    text = value if isinstance(value, str) else "a list"
    version = parse_number(text) if re.fullmatch(r"\d{1,6}([.,]\d+)?", text) else 0
    if version > SCENARIO_FORMAT_VERSION:
        raise InputError(
            f"{where}: its format_version is not known to this release, which reads version "
            f"{SCENARIO_FORMAT_VERSION}. Upgrade eadarp"
        )
    if version != SCENARIO_FORMAT_VERSION:
        raise InputError(f"{where}: format_version must be 1, not {shorten(text)!r}")


def _yaml_entries(grid: Grid, text: str, row: str = "") -> Iterator[_Entry]:
    """Yield the values as text, since YAML itself would read 8:05 as the number 485."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{grid}: longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        text = re.sub("[\t\u00a0]", " ", text)
        loader = yaml.BaseLoader(_UNQUOTED_VALUE.sub(_with_curve_quoted, text))
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{grid}, {row or 'line 1'}: expected lines of the form `key: value`")
        for pair in root.value:  # one by one, as a key may be repeated
            key, value = (loader.construct_object(node, deep=True) for node in pair)
            position = row or f"line {pair[0].start_mark.line + 1}"
            yield _Entry(position, key, value.strip() if isinstance(value, str) else value)
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or "unreadable characters or nesting"
        position = row or f"line {mark.line + 1 if mark else 1}"
        raise InputError(f"{grid}, {position}: {problem}") from None


def _as_mapping(value: Any) -> Any:
    """Load the text of a mapping, as a cell holds it: with or without its braces."""
    if not isinstance(value, str):
        return value
    is_bare = not value.startswith("{") and "\n" not in value
    try:
        return yaml.load(f"{{{value}}}" if is_bare else value, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        return None


def _table_entries(grid: Grid) -> Iterator[_Entry]:
    """Read a key and its value per row, or a row of keys above a row of values."""
    rows, keys_at = _rows_from_first_key(grid)
    if len(rows) == 2 and len(keys_at) > 2:
        keys, values = rows
        used = [at for at, key in enumerate(keys.cells) if key]
        yield from (_Entry(f"row {values.number}", keys.cells[at], values.cell(at)) for at in used)
        return
    at = keys_at[0]
    for row in rows:
        position, (key, value, beside) = f"row {row.number}", map(row.cell, range(at, at + 3))
        if (key or value) and (at in row.struck_out or at + 1 in row.struck_out):
            raise InputError(f"{grid}, {position}: struck out. Delete it, or clear that")
        if _is_curve(key.split(":")[0]):  # the delimiter may have split its steps
            key, _, pasted = key.partition(":")
            steps = [pasted or value, *filter(is_step, row.cells[at + (1 if pasted else 2) :])]
            yield _Entry(position, key, steps)
        elif ": " in key:  # a pasted line, which commas may have split
            line = ", ".join(filter(None, row.cells[at:])) if "{" in key else key
            yield from _yaml_entries(grid, line[: line.rfind("}") + 1] or line, position)
        elif key_of(key) in MAPPINGS:
            yield _Entry(position, key, _mapping_in_cells(row.cells[at + 1 :]))
        elif key or value:
            meaning = meaning_of(key, SETTINGS)
            column = SETTINGS.columns[meaning.column] if meaning else None
            unit = ""
            if column and column.kind is Kind.NUMBER and units.is_unit(beside):  # else a remark
                unit = units.unit_for(column.quantity, beside)
            yield _Entry(position, key.removesuffix(":") if type(key) is str else key, value, unit)


def _rows_from_first_key(grid: Grid) -> tuple[list[GridRow], list[int]]:
    for delimiter in sorted(grid.delimiters, key=lambda each: each == ","):
        for row in grid.top(delimiter, HEADER_WITHIN):
            cells = row.cells[:KEY_WITHIN]
            keys_at = [at for at, cell in enumerate(cells) if meaning_of(cell, SETTINGS)]
            # In a header such as `Keys, Values`, the second is not our key of that name.
            keys_at = [at for at in keys_at if not (at and key_of(cells[at]) == "values")]
            if keys_at and len(cells) > 1:
                return [row, *grid.below(row, delimiter)], keys_at
    raise InputError(f"{grid}, row 1: expected a row per setting, such as day_start and 6:00")


def _mapping_in_cells(cells: list[str]) -> Any:
    """The row has a heading and a column, or a mapping as in YAML, which commas may have split."""
    parts = list(filter(None, cells))
    if parts and parts[0].startswith("{"):
        text = ", ".join(parts)
        return text[: text.rfind("}") + 1] or text  # a remark may follow
    if len(parts) > 1 and ": " not in parts[0]:
        return {parts[0]: parts[1]}
    return ", ".join(part for part in parts if ":" in part or part is parts[0])
