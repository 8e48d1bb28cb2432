"""Reads one table: chooses a reader for each heading, and asks about those that are unknown."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from eadarp.formats.grid.cells import Grid, GridRow
from eadarp.formats.scenario.names import numbered_repeats
from eadarp.formats.scenario.schema import Kind, Table
from eadarp.formats.scenario.tables import headings
from eadarp.formats.scenario.tables.cell_reader import (
    CellReader,
    OtherColumnError,
    UnknownWordError,
    Values,
    merge,
)
from eadarp.formats.scenario.tables.headings import MAPPED, Meaning
from eadarp.formats.scenario.tables.layout import find_layout
from eadarp.formats.scenario.tables.mapping import UNDECIDED, UNUSED
from eadarp.formats.scenario.tables.questions import Answer, Question, Questions
from eadarp.formats.scenario.tables.row import Origin, Row, about
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.values.amounts import decimal_marks, doubtful_marks
from eadarp.formats.scenario.values.clocks import ClockSpan, is_bare_number, notation_of
from eadarp.formats.scenario.vocabulary import says_nothing
from eadarp.formats.values import shorten

HEADINGS_NAMED = 60  # in a message


class TableRows(NamedTuple):
    rows: list[Row]  # their doubts are not asked yet
    for_drivers: list[str]  # the headings of telephones, notes and what riders need


def read_table(grid: Grid, table: Table, settings: Row, day: ClockSpan) -> TableRows:
    """The hours of the `day` help to tell what a time such as 805 means."""
    reader = _TableReader(grid, table, settings.origin.questions)
    reader.choose_notations(day)
    rows = reader.rows(settings) if reader.review_headings() else []
    for_drivers = [
        heading
        for at, heading in reader.exported.items()
        if (meaning := reader.meanings.get(at)) and table.columns[meaning.column].is_for_drivers
    ]
    return TableRows(rows, for_drivers)


class _TableReader:
    """Its headings are known by their position."""

    def __init__(self, grid: Grid, table: Table, questions: Questions) -> None:
        self.grid, self.table, self.questions = grid, table, questions
        mapping = questions.mapping

        def column_of(heading: str) -> str | None:
            meaning = mapping.meaning(heading, table)
            return meaning.column if meaning else None

        self.header, self.body, delimiter = find_layout(grid, column_of, table.max_rows)
        questions.headings[table.name] = self.header.cells
        self.headings = {
            at: heading
            for at, heading in enumerate(self.header.cells)
            if heading and not mapping.is_unused(heading, table)
        }
        self.meanings = {
            at: meaning
            for at, heading in self.headings.items()
            if (meaning := mapping.meaning(heading, table))
        }
        figures = [at for at in self.meanings if self._kind(at) is Kind.NUMBER]
        decimal = decimal_marks(set(filter(_is_text, self._cells(figures))))
        self.doubtful_marks = doubtful_marks(delimiter, decimal)
        self.readers: dict[int, CellReader] = {}
        self.unexplained: dict[int, Question] = {}  # for each row that has a cell there
        self.refused: set[int] = set()  # for their unit, so that their cells need no question
        # Words that the settings explain come first, and then the best heading for each column.
        for at in sorted(self.headings, key=self._rank):
            heading, meaning = self.headings[at], self.meanings.get(at)
            words = mapping.words(heading, meaning and meaning.column, table)
            answers = None if meaning else headings.answers_under(heading, table)
            if meaning or words is not None or answers:
                reader = CellReader(table, meaning, words or {}, answers, self.doubtful_marks)
                self.readers[at] = reader
        exported = {at: heading for at, heading in self.headings.items() if self._is_exported(at)}
        on_one_line = [" ".join(heading.split()) for heading in exported.values()]
        self.exported = dict(zip(exported, numbered_repeats(on_one_line), strict=True))

    def _kind(self, at: int) -> Kind:
        return self.table.columns[self.meanings[at].column].kind

    def _rank(self, at: int) -> int:
        return self.meanings[at].rank if at in self.meanings else MAPPED

    def _cells(self, positions: Iterable[int]) -> list[str]:
        return [cell for at in positions for row in self.body if (cell := row.cell(at))]

    def _is_exported(self, at: int) -> bool:
        """A column goes to the exports, unless the plan itself shows all that it says."""
        if at not in self.meanings:
            return True
        name = self.meanings[at].column
        first = next(each for each in self.readers if self._column(each) == name)
        return self.table.columns[name].is_exported or at != first

    def _column(self, at: int) -> str:
        return self.meanings[at].column if at in self.meanings else ""

    def choose_notations(self, day: ClockSpan) -> None:
        """Read bare numbers as times: in one way for the whole table, else by column."""
        numbers = {
            at: set(filter(is_bare_number, self._cells([at])))
            for at in self.meanings
            if self._kind(at) is Kind.CLOCK
        }
        in_all = set().union(*numbers.values())
        for at, own in numbers.items():
            if own:
                unit = self.meanings[at].unit
                shared = notation_of(in_all, unit, day)
                self.readers[at].notation = shared or notation_of(own, unit, day)

    def review_headings(self) -> bool:
        """Ask about those that are in doubt, and tell whether the rows can be read at all."""
        self._ask_about_twins_and_units()
        present = {meaning.column for meaning in self.meanings.values()}
        unknown = [at for at in self.headings if at not in self.readers]
        passing = [at for at in unknown if not self._ask_about_unknown(at, present)]
        lacking = [group for group in self.table.required if present.isdisjoint(group)]
        for group in lacking:
            others = f", or another such as {', '.join(group[1:6])}" if group[1:] else ""
            self._ask(f"found no column {group[0]}{others}")
        if lacking:
            for question in self.unexplained.values():
                self._ask(*question)
            for at in passing[:HEADINGS_NAMED]:
                self.questions.propose(self._as_column(at, UNDECIDED))
            self._ask(f"our columns are: {', '.join(self.table.columns)}")
        elif passing:
            listed = ", ".join(repr(shorten(self.headings[at])) for at in passing[:HEADINGS_NAMED])
            subject = f"the columns {listed} are" if passing[1:] else f"the column {listed} is"
            where = f"{self.grid}, row {self.header.number}"
            warnings.warn(f"{where}: {subject} not used for planning", stacklevel=1)
        return not lacking

    def _ask(self, cause: str, answer: Answer | None = None) -> None:
        self.questions.ask(self.grid, f"row {self.header.number}", Question(cause, answer))

    def _as_column(self, at: int, guess: str) -> Answer:
        return Answer("columns", guess, self.table.name, self.headings[at])

    def _ask_about_twins_and_units(self) -> None:
        first_of: dict[tuple[str, int], int] = {}
        for at, (rank, name, unit, _) in self.meanings.items():
            column, heading = self.table.columns[name], shorten(self.headings[at])
            first = first_of.setdefault((name, rank), at)
            differ = any(row.cell(first) != row.cell(at) for row in self.body)
            if differ and not column.combines:
                both = f"{shorten(self.headings[first])!r} and {heading!r}"
                self._ask(f"the column {name} appears twice, as {both}. Keep one, or rename one")
            try:
                units.factor(column.quantity, unit)
            except ValueError as error:
                is_measure = units.is_unit(unit) or "/" in unit or column.quantity in units.COSTS
                self._ask(
                    f"{heading}: {error}", self._as_column(at, UNUSED if is_measure else name)
                )
                self.refused.add(at)

    def _ask_about_unknown(self, at: int, present: set[str]) -> bool:
        """Ask about an unknown heading if it plainly bears on the plan, and tell if so."""
        heading, cells = self.headings[at], set(self._cells([at]))
        if headings.is_harmless(heading):
            return False
        if guess := headings.misspelt_column(heading, self.table, present):
            cause = f"unknown column {shorten(heading)!r}. Did you mean {guess!r}?"
            self._ask(cause, self._as_column(at, self._likeliest([guess], at, present)))
            return True
        hinted = headings.hinted_columns(heading, self.table)
        hinted = hinted or headings.columns_told_by(cells, self.table)
        if not hinted:
            return False
        cause = (
            f"the column {shorten(heading)!r} seems to bear on the plan. Say which of ours it "
            f"is, such as {hinted[0]}, or what its `values` mean, or that it is {UNUSED}"
        )
        answer = self._as_column(at, self._likeliest(hinted, at, present))
        self.unexplained[at] = Question(cause, answer)
        return True

    def _likeliest(self, names: list[str], at: int, present: set[str]) -> str:
        """Return the first column as which all cells can be read, and not as mere text."""
        for name in names:
            column = self.table.columns[name]
            meaning = Meaning(MAPPED, name, headings.unit_in(self.headings[at], column))
            reader = CellReader(self.table, meaning, doubtful_marks=self.doubtful_marks)
            is_free = name not in present or column.combines
            if is_free and column.kind not in (Kind.TEXT, Kind.LIST):
                with suppress(ValueError):
                    for cell in set(self._cells([at])):
                        reader.read(cell)
                    return name
        return UNDECIDED

    def rows(self, settings: Row) -> list[Row]:
        best = {self._column(at): at for at in reversed(self.readers) if at in self.meanings}
        first_headings = {column: self.headings[at] for column, at in best.items()}
        mapped = frozenset(column for column, at in best.items() if self._rank(at) == MAPPED)
        origin = Origin(self.grid, self.table, self.questions, first_headings, best, mapped)
        known: dict[int, dict[str, Values | Question]] = {at: {} for at in self.readers}
        rows = []
        for cells in self.body:
            further = {heading: str(cells.cell(at)) for at, heading in self.exported.items()}
            row = Row(origin, f"row {cells.number}", further=further, cells=cells.cells)
            for at in self.readers:
                if (cell := cells.cell(at)) and at not in self.refused:
                    self._read_into(row, at, cell, known[at])
            for at, question in self.unexplained.items():
                if not says_nothing(cells.cell(at)):
                    row.doubts.append(question)
            self._review_looks(row, cells, settings)
            rows.append(row)
        return rows

    def _read_into(self, row: Row, at: int, cell: str, known: dict[str, Values | Question]) -> None:
        """`known` has what came of the texts that the column has had so far."""
        result = known.get(cell) if _is_text(cell) else None
        if result is None:
            result = self._read(at, cell)
            if _is_text(cell):
                known[cell] = result
        name = self._column(at)
        if not isinstance(result, Question):
            merge(row.values, result, self.table)
        elif name not in row.values or self.table.columns[name].combines:
            row.doubts.append(result)

    def _read(self, at: int, cell: str) -> Values | Question:
        heading, answer = self.headings[at], None
        cause: ValueError
        try:
            return self.readers[at].read(cell)
        except UnknownWordError as error:
            cause = error
            answer = Answer("values", error.guess, self.table.name, heading, error.word)
        except OtherColumnError as error:
            cause, answer = error, self._as_column(at, error.guess)
        except ValueError as error:
            cause = error
        return Question(about(self._column(at) or shorten(heading), heading, str(cause)), answer)

    def _review_looks(self, row: Row, cells: GridRow, settings: Row) -> None:
        """Note what a sheet shows beside its values, by which a planner may mean something."""
        stray = [cell for at, cell in enumerate(cells.cells) if cell and not self.header.cell(at)]
        if stray and headings.columns_told_by(stray, self.table):
            row.doubts.append(Question(f"{shorten(stray[0])!r} has no heading. Give it one"))
        filled = [at for at in sorted(self.readers) if cells.cell(at)]
        struck = [at for at in filled if at in cells.struck_out]
        if cells.is_hidden:
            _skip_or_ask(row, settings, "hidden_rows", "hidden, or filtered out")
        if struck and struck[0] == filled[0]:
            _skip_or_ask(row, settings, "struck_rows", "struck out")
        elif struck and settings.get("struck_rows") != "read":
            heading = shorten(self.headings[struck[0]])
            row.doubts.append(Question(f"{heading}: struck out. Empty the cell, or clear that"))


def _skip_or_ask(row: Row, settings: Row, key: str, look: str) -> None:
    if not settings.has(key):
        row.doubts.append(Question(f"{look}. Does it count?", Answer(key, "skip")))
    elif settings[key] == "skip":
        row.is_skipped = True


def _is_text(cell: str) -> bool:
    """Tell whether a cell is mere text, and not a value that a sheet stores."""
    return type(cell) is str
