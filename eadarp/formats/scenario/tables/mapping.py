"""The settings `columns` and `values`, which say what a planner's headings and words mean."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eadarp.errors import InputError, suggestion
from eadarp.formats.scenario.schema import TABLES, Kind, Table
from eadarp.formats.scenario.tables.headings import (
    MAPPED,
    Meaning,
    meaning_of,
    stems_and_endings,
    unit_in,
)
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.vocabulary import key_of, says_nothing
from eadarp.formats.values import shorten

UNUSED = "unused"  # in place of a column: the heading is not to be read or shown
UNDECIDED = "?"  # as if it were not listed
MAX_ENTRIES = 5000  # as aliases can make any number from a short file

_EXAMPLES = {
    "columns": "columns: {Your heading: our_column, ...}",
    "values": "values: {Your heading: {Your word: {our_column: its value}, ...}}",
}


class Entry(NamedTuple):
    where: str  # in the settings
    table: str | None  # None for all that have such a heading
    heading: str
    target: Any  # a column, or UNUSED; under `values`, each word's meaning

    def matches(self, heading: str) -> bool:
        """Tell whether it is meant for the heading, whose unit it may leave out."""
        return any(
            key_of(stem) == key_of(self.heading)
            for stem, ending in stems_and_endings(heading)
            if not ending or ending.startswith(("(", "[")) or units.is_unit(ending)
        )


@dataclass
class UserMapping:
    """Of two entries for one heading, a table's own counts, and else the later."""

    columns: list[Entry] = field(default_factory=list)
    values: list[Entry] = field(default_factory=list)

    def add(self, where: str, key: str, setting: Any) -> None:
        """Take in `columns` or `values`, as loaded from YAML with every scalar left as text."""
        entries = self.columns if key == "columns" else self.values
        for entry in _entries(where, key, setting):
            if entry.target != UNDECIDED:
                entries.append(
                    _checked_column(entry) if key == "columns" else _checked_words(entry)
                )
            if len(entries) > MAX_ENTRIES:
                raise InputError(f"{where}: {key}: more than the limit of {MAX_ENTRIES:,} headings")

    def is_unused(self, heading: str, table: Table) -> bool:
        return self._target(heading, table) == UNUSED

    def meaning(self, heading: str, table: Table) -> Meaning | None:
        """Return what the settings say of a heading, else what it means by itself."""
        target = self._target(heading, table)
        if target is None:
            return meaning_of(heading, table)
        named = None if target == UNUSED else meaning_of(target, table)
        if named is None:
            return None
        column = table.columns[named.column]
        if named.unit or column.kind not in (Kind.NUMBER, Kind.CLOCK):
            return named._replace(rank=MAPPED, is_unit_stated=True)
        return named._replace(rank=MAPPED, unit=unit_in(heading, column))

    def words(self, heading: str, column: str | None, table: Table) -> dict[str, Any] | None:
        """Return the meanings under a heading or its column by `key_of`, if `values` has it."""
        entries = [
            entry
            for entry in _in_order(self.values, table)
            if entry.matches(heading) or key_of(entry.heading) == key_of(column or "")
        ]
        pairs = (pair for entry in entries for pair in entry.target.items())
        return {key_of(word): meaning for word, meaning in pairs} if entries else None

    def _target(self, heading: str, table: Table) -> str | None:
        entries = [
            entry
            for entry in _in_order(self.columns, table)
            if entry.matches(heading)
            and (entry.target == UNUSED or meaning_of(entry.target, table))
        ]
        entries.sort(key=lambda entry: key_of(entry.heading) == key_of(heading))
        return entries[-1].target if entries else None


def _in_order(entries: list[Entry], table: Table) -> list[Entry]:
    return [entry for name in (None, table.name) for entry in entries if entry.table == name]


def _entries(where: str, key: str, setting: Any) -> Iterator[Entry]:
    if not isinstance(setting, dict):
        raise InputError(f"{where}: expected `{_EXAMPLES[key]}`")
    for heading, target in setting.items():
        if key_of(heading) in TABLES and isinstance(target, dict):
            yield from (Entry(where, key_of(heading), *item) for item in target.items())
        else:
            yield Entry(where, None, heading, target)


def _checked_column(entry: Entry) -> Entry:
    where, _, heading, column = entry
    if not isinstance(column, str):
        raise InputError(f"{where}: columns: expected one of our columns for {shorten(heading)!r}")
    if not column and ":" in heading:  # YAML wants a space after the colon
        heading, _, column = heading.rpartition(":")
    if says_nothing(column) or key_of(column) in (UNUSED, "ignore", "ignored"):
        return entry._replace(heading=heading, target=UNUSED)
    _require_column(entry._replace(heading=heading), "columns", column)
    return entry._replace(heading=heading, target=column)


def _checked_words(entry: Entry) -> Entry:
    if not isinstance(entry.target, dict) or len(entry.target) > MAX_ENTRIES:
        raise InputError(f"{entry.where}: expected `{_EXAMPLES['values']}`")
    words = {word: meaning for word, meaning in entry.target.items() if meaning != UNDECIDED}
    for meaning in words.values():
        parts = meaning.values() if isinstance(meaning, dict) else [meaning]
        if not all(map(is_plain, parts)):
            raise InputError(f"{entry.where}: expected `{_EXAMPLES['values']}`")
        for column in meaning if isinstance(meaning, dict) else ():
            _require_column(entry, "values", column)
    return entry._replace(target=words)


def is_plain(value: Any) -> bool:
    """Tell whether a setting is a text, or a list of them."""
    return all(isinstance(each, str) for each in (value if isinstance(value, list) else [value]))


def _require_column(entry: Entry, key: str, column: str) -> None:
    tables = [TABLES[entry.table]] if entry.table else list(TABLES.values())
    if any(meaning_of(column, table) for table in tables):
        return
    known = {name for table in tables for name in table.columns}
    hint = suggestion(column, known)
    if key == "columns" and entry.heading in known:
        hint = f"Your heading comes first: `{shorten(column)}: {entry.heading}`"
    raise InputError(f"{entry.where}: {key}: we have no {shorten(column)!r}. {hint}")
