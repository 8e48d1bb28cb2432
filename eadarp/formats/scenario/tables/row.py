"""A row of a table, or the settings: values by column, that know where they came from."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid
from eadarp.formats.scenario.schema import Table
from eadarp.formats.scenario.tables.questions import Answer, Question, Questions
from eadarp.formats.scenario.vocabulary import key_of
from eadarp.formats.values import shorten


class Origin(NamedTuple):
    """What the rows of one table share."""

    grid: Grid
    table: Table
    questions: Questions
    headings: Mapping[str, str]  # by column: the first of its headings, as typed
    positions: Mapping[str, int] = MappingProxyType({})  # of those headings
    mapped: frozenset[str] = frozenset()  # the columns that the settings name


@dataclass(eq=False)
class Row:
    """An empty cell has no value."""

    origin: Origin
    position: str | Mapping[str, str]  # such as "row 3"; the settings have one per key
    values: dict[str, Any] = field(default_factory=dict)
    further: Mapping[str, str] = field(default_factory=dict)  # for the exports, by heading
    doubts: list[Question] = field(default_factory=list)  # to be asked if the row counts
    cells: Sequence[str] = ()  # as they stand in the table
    is_skipped: bool = False  # as struck out or hidden

    def has(self, column: str) -> bool:
        return column in self.values

    def get(self, column: str, default: Any = None) -> Any:
        return self.values.get(column, default)

    def __getitem__(self, column: str) -> Any:
        if column not in self.values:
            raise self.error("a value is needed", column)
        return self.values[column]

    def cell(self, column: str) -> str:
        """Return what stands under the column's first heading."""
        at = self.origin.positions.get(column, len(self.cells))
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def name(self) -> str:
        return str(self["name"])

    def where(self, column: str = "") -> str:
        position = self._position(column)
        return f"{self.origin.grid}, {position}" if position else str(self.origin.grid)

    def error(self, cause: str, column: str = "") -> InputError:
        return InputError(f"{self.where(column)}: {self._about(column, cause)}")

    def warn(self, cause: str, column: str = "") -> None:
        warnings.warn(f"{self.where(column)}: {self._about(column, cause)}", stacklevel=1)

    def ask(self, cause: str, column: str = "", answer: Answer | None = None) -> None:
        question = Question(self._about(column, cause), answer)
        self.origin.questions.ask(self.origin.grid, self._position(column), question)

    def ask_doubts(self) -> None:
        for question in self.doubts:
            self.origin.questions.ask(self.origin.grid, self._position(""), question)

    def as_column(self, column: str, guess: str) -> Answer | None:
        """Return the answer that maps a column's heading to another column, or to `unused`."""
        if column not in self.origin.headings or self.origin.table.name == "settings":
            return None
        return Answer("columns", guess, self.origin.table.name, self.origin.headings[column])

    def as_word(self, column: str, word: str, guess: Any) -> Answer:
        heading = self.origin.headings.get(column, column)
        return Answer("values", guess, self.origin.table.name, heading, str(word))

    def _position(self, column: str) -> str:
        return self.position if isinstance(self.position, str) else self.position.get(column, "")

    def _about(self, column: str, cause: str) -> str:
        return about(column, self.origin.headings.get(column, column), cause)


def about(column: str, heading: str, cause: str) -> str:
    """Put the column before the cause, and the planner's own heading after it."""
    if not column:
        return cause
    is_own_name = key_of(heading).startswith(key_of(column))
    return (
        f"{column}: {cause}" if is_own_name else f"{column}: {cause} (under {shorten(heading)!r})"
    )


class Site(NamedTuple):
    """The cells that give a place: a row's, whose columns begin with the prefix."""

    row: Row
    prefix: str = ""

    def get(self, column: str) -> Any:
        return self.row.get(self.prefix + column)
