"""A scenario's settings: settings.yaml, or a table of keys and values."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from eadarp.errors import InputError, suggestion
from eadarp.formats.files import read_text
from eadarp.formats.scenario.columns import SETTINGS, Headings, normal_key
from eadarp.formats.scenario.row import Layout, Row
from eadarp.formats.scenario.units import KNOWN_UNITS, normal_unit
from eadarp.formats.sheet import Source, TextFile
from eadarp.formats.values import parse_number, shorten

SCENARIO_FORMAT_VERSION = 1
MAX_CHARACTERS = 100_000

Entry = tuple[str, str, str | None]  # where, the key, and the value unless that is no single one


def read_settings(source: Source) -> Row:
    headings = Headings(SETTINGS)
    if isinstance(source, TextFile) and re.search(r"(?i)\.ya?ml\b|\.txt$", source.path.name):
        entries = list(_yaml_entries(source.path))
    else:
        entries = list(_table_entries(source, headings))
    for place, key, value in entries:
        if normal_key(key) == "formatversion" and value != "":
            _require_known_version(f"{source}, {place}", value or "")
    cells, places, units = {}, {}, {}
    for place, key, value in entries:
        if value is None:
            raise InputError(f"{source}, {place}: expected `key: value` with a single value")
        meaning = headings.meaning(key)
        if meaning is None:
            hint = suggestion(key, SETTINGS)
            raise InputError(f"{source}, {place}: unknown setting {shorten(key)!r}. {hint}")
        if (name := meaning.column) in cells:
            raise InputError(f"{source}, {place}: {name} is set twice")
        cells[name], places[name], units[name] = value.strip(), place, meaning.unit
    return Row(Layout(source, SETTINGS, units, ","), places, cells)


def _require_known_version(where: str, text: str) -> None:
    try:
        version = parse_number(text)
    except ValueError:
        version = 0
    if version > SCENARIO_FORMAT_VERSION:
        raise InputError(
            f"{where}: its format_version is not known to this release, which reads version "
            f"{SCENARIO_FORMAT_VERSION}. Upgrade eadarp"
        )
    if version != SCENARIO_FORMAT_VERSION:
        raise InputError(f"{where}: format_version must be 1, not {shorten(text)!r}")


def _yaml_entries(path: Path) -> Iterator[Entry]:
    """The values as text, since YAML itself would read 8:05 as the number 485."""
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        root = yaml.compose(re.sub("[\t\u00a0]", " ", text), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or "unreadable characters or nesting"
        raise InputError(f"{path}, line {mark.line + 1 if mark else 1}: {problem}") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}, line 1: expected lines of the form `key: value`")
    for key, value in root.value:
        plain = isinstance(key, yaml.ScalarNode) and isinstance(value, yaml.ScalarNode)
        yield f"line {key.start_mark.line + 1}", str(key.value), value.value if plain else None


def _table_entries(source: Source, headings: Headings) -> Iterator[Entry]:
    """A key and its value per row, with a unit or a remark beside them; or keys above values."""
    records = source.records(
        lambda cells: len(cells) > 1 and any(map(headings.meaning, cells[:50])), None
    )
    if records is None:
        raise InputError(f"{source}, row 1: expected a row per setting, such as day_start and 6:00")
    rows = list(records.rows)
    first = rows[0][1]
    if len(rows) == 2 and sum(bool(headings.meaning(cell)) for cell in first) > 2:
        values = rows[1][1] + [""] * len(first)
        yield from (
            (f"row {rows[1][0]}", key, value)
            for key, value in zip(first, values, strict=False)
            if key
        )
        return
    column = next(index for index, cell in enumerate(first) if headings.meaning(cell))
    for number, cells in rows:
        key, value, beside = [*cells[column:], "", "", ""][:3]
        has_unit = value[-1:].isdigit() and ":" not in value and normal_unit(beside) in KNOWN_UNITS
        if key or value:
            yield f"row {number}", key, f"{value} {beside}" if has_unit else value
