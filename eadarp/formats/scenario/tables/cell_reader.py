"""From the cells under one heading to values. Words are matched whole, and never in prose."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from eadarp.formats.grid.cells import SheetTime, fault_of
from eadarp.formats.scenario.schema import Column, Kind, Table
from eadarp.formats.scenario.tables.guesses import guess_for, people_in
from eadarp.formats.scenario.tables.headings import MAPPED, Meaning, meaning_of
from eadarp.formats.scenario.tables.mapping import UNDECIDED
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.values.amounts import parse_amount, spelt_duration
from eadarp.formats.scenario.values.clocks import Notation, is_spelt_time, parse_moment
from eadarp.formats.scenario.values.curves import parse_curve
from eadarp.formats.scenario.values.dates import parse_date
from eadarp.formats.scenario.vocabulary import LISTS, key_of, keys_in, says_nothing, yes_or_no
from eadarp.formats.values import shorten

UNLIMITED = ("inf", ".inf", "infinity", "unlimited", "∞")
REMARKS = ("phone", "notes", "remark")  # on which no plan depends
STATUS_FLAGS = ("cancelled", "available", "unavailable")  # which may hold a status in words

_SEPARATOR = re.compile(r"[;,|\n]")
_SPAN = re.compile(r"(?<=[\dMm.])\s*(?:[-–]|\bto\b|\bbis\b)\s*(?=\d)")  # as in 8:00-8:15
_BRACKETED_LIST = re.compile(r"\[.*\]|\{.*\}", re.DOTALL)  # as pandas or a database writes one
_PLAIN_NUMBER = re.compile(r"-?\d{1,8}(\.(\d\d?|\d{4,20}))?", re.ASCII)  # 1.200 is in doubt

Values = dict[str, Any]  # by column


class Share(float):
    """A charge that is given as a share of the battery, and not in kWh."""


class UnknownWordError(ValueError):
    def __init__(self, word: str, expected: str, guess: Any) -> None:
        super().__init__(f"{shorten(word)!r} is not {expected}")
        self.word, self.guess = str(word), guess


class OtherColumnError(ValueError):
    """The cell suggests that its heading means another column, or another unit."""

    def __init__(self, cause: str, guess: str) -> None:
        super().__init__(cause)
        self.guess = guess


@dataclass
class CellReader:
    table: Table
    meaning: Meaning | None  # None if only its words say something
    own_words: Mapping[str, Any] = field(default_factory=dict)  # from `values`, by `key_of`
    answers: Mapping[str, Any] | None = None  # what yes and no mean
    doubtful_marks: Collection[str] = ","  # that may separate thousands
    notation: Notation | None = None  # of times that are bare numbers

    def read(self, cell: str) -> Values:
        """Raises ValueError with the cause."""
        is_remark = self.meaning is not None and self.meaning.column in REMARKS
        if not is_remark and (fault := fault_of(cell)):
            raise ValueError(fault)
        if self.own_words and key_of(cell) in self.own_words:
            return self._meant_by(self.own_words[key_of(cell)])
        if self.meaning is None:
            return self._read_answer(cell)
        name = self.meaning.column
        column = self.table.columns[name]
        if column.kind is Kind.NAME:
            return {name: self._name(name, cell)}
        if says_nothing(cell):
            return {}
        if (words := usual_words(self.table, name)) and key_of(cell) in words:
            return self._meant_by(words[key_of(cell)])
        match column.kind:
            case Kind.NUMBER:
                return {name: self._number(cell, column, self.meaning)}
            case Kind.CLOCK:
                return self._time(name, cell, self.meaning.unit)
            case Kind.DATE:
                return {name: parse_date(cell)}
            case Kind.CURVE:
                read_rate = partial(self._number, column=column, meaning=self.meaning)
                return {name: parse_curve(cell, read_rate)}
            case Kind.FLAG:
                return self._flag(name, cell)
            case Kind.CHOICE:
                return self._choice(name, cell, column.choices)
            case Kind.LIST:
                return self._list(name, cell)
        return {name: cell}

    def _meant_by(self, meaning: Any) -> Values:
        """Read a word's meaning: a text for its own column, or texts for any columns."""
        if not meaning:
            return {}
        if not isinstance(meaning, dict):
            if self.meaning is None:
                raise ValueError(f"`values` must name the column for {meaning!r}: {{needs: ...}}")
            meaning = {self.meaning.column: meaning}
        values: Values = {}
        for heading, text in meaning.items():
            named = meaning_of(heading, self.table)
            if named is None:
                raise ValueError(f"`values` gives it {heading}, which {self.table.name} have not")
            column = self.table.columns[named.column]
            text = ";".join(text) if isinstance(text, list) else text
            if text in column.choices:
                values[named.column] = text
            elif column.kind is Kind.LIST:
                values[named.column] = tuple(map(StatedWord, split_list(text)))
            elif text:
                try:
                    merge(values, CellReader(self.table, named).read(text), self.table)
                except ValueError as error:
                    raise ValueError(f"under `values`, {heading}: {error}") from None
        return values

    def _read_answer(self, cell: str) -> Values:
        answer = yes_or_no(cell)
        if self.answers is not None and answer is not None and {"yes", "no"} & self.answers.keys():
            return self._meant_by(self.answers.get("yes" if answer else "no"))
        if says_nothing(cell):
            return {}
        if self.answers is None:
            return self._parts(cell, UnknownWordError(cell, "among its `values`", UNDECIDED))
        for words, meaning in self.answers.items():
            if key_of(cell) in keys_in(words):
                return self._meant_by(meaning)
        raise UnknownWordError(cell, "a known answer", next(iter(self.answers.values())))

    def _parts(self, cell: str, unknown: UnknownWordError) -> Values:
        """Read a list of known words. If two give one figure, who knows whether they add up."""
        parts, values = split_list(cell), Values()
        if len(parts) < 2:
            raise unknown
        for part in parts:
            try:
                more = self.read(part)
            except UnknownWordError:
                raise unknown from None
            if any(isinstance(more[name], float) for name in more.keys() & values.keys()):
                raise unknown
            merge(values, more, self.table)
        return values

    def _name(self, name: str, cell: str) -> str:
        is_mapped = self.meaning is not None and self.meaning.rank == MAPPED
        if name.endswith("_place") and not is_mapped and ":" in cell and is_spelt_time(cell):
            raise OtherColumnError("it holds times, and not places", name.replace("place", "time"))
        return cell.replace("\xa0", " ") if "\xa0" in cell else cell

    def _time(self, name: str, cell: str, unit: str) -> Values:
        try:
            moment = parse_moment(cell, unit, self.notation)
        except ValueError:
            if name == "booked_at" and _is_date(cell):
                return {"booked_on": parse_date(cell)}
            if name == "pickup_time" and len(ends := _SPAN.split(cell)) == 2:
                opens = self._time("pickup_earliest", ends[0], unit)
                return opens | self._time("pickup_latest", ends[1], unit)
            if _is_a_word(cell):
                raise UnknownWordError(cell, "a clock time", guess_for(name, cell)) from None
            raise
        return {name: moment._replace(utc_offset=0) if unit == "utc" else moment}

    def _flag(self, name: str, cell: str) -> Values:
        if (answer := yes_or_no(cell)) is not None:
            return {name: answer}
        if name in STATUS_FLAGS and key_of(cell) in usual_words(self.table, "status"):
            return {"status": usual_words(self.table, "status")[key_of(cell)]}
        if name == "cancelled" and (is_spelt_time(cell) or _is_date(cell)):  # when it was
            return {name: True}
        raise UnknownWordError(cell, "yes or no", guess_for(name, cell))

    def _choice(self, name: str, cell: str, choices: tuple[str, ...]) -> Values:
        if chosen := next((each for each in choices if key_of(each) == key_of(cell)), None):
            return {name: chosen}
        if name != "mobility":
            expected = f"a known word, such as {choices[0]} or {choices[-1]}"
            raise UnknownWordError(cell, expected, guess_for(name, cell, choices))
        if yes_or_no(cell) is False:
            return {}
        expected = "a known need, such as ambulatory, wheelchair or stretcher"
        return self._parts(cell, UnknownWordError(cell, expected, guess_for(name, cell)))

    def _list(self, name: str, cell: str) -> Values:
        values: Values = {}
        for part in split_list(cell):
            if key_of(part) in self.own_words:
                merge(values, self._meant_by(self.own_words[key_of(part)]), self.table)
            elif not says_nothing(part) and yes_or_no(part) is not False:
                merge(values, {name: (part,)}, self.table)
        return values

    def _number(self, cell: str, column: Column, meaning: Meaning) -> float:
        if column.may_be_infinite and cell.lower() in UNLIMITED:
            return math.inf
        if column.takes_yes and (answer := yes_or_no(cell)) is not None:
            return float(answer)
        try:
            value = self._amount(cell, column, meaning)
        except OtherColumnError:
            raise
        except ValueError:
            if column.takes_yes:
                raise UnknownWordError(cell, "a number, yes or no", people_in(cell)) from None
            if _is_a_word(cell):
                raise UnknownWordError(cell, "a number", guess_for(meaning.column, cell)) from None
            raise
        if not column.least <= value <= column.most or (column.is_whole and value % 1):
            kind = "a whole number" if column.is_whole else "a number"
            if column.most < math.inf:
                kind += f" from {column.least:g} to {column.most:g}"
            elif column.least > -math.inf:
                kind += f" of at least {column.least:g}"
            raise ValueError(f"must be {kind}, not {shorten(cell)}")
        return value

    def _amount(self, cell: str, column: Column, meaning: Meaning) -> float:
        quantity = column.quantity
        if type(cell) is str and _PLAIN_NUMBER.fullmatch(cell):  # by far the most cells
            number, own_unit, may_be_thousands = float(cell), "", False
        else:
            if quantity is units.DURATION:
                minutes = spelt_duration(cell, meaning.unit, column.longest_clock)
                if minutes is not None:
                    return minutes
            doubtful = ".," if column.is_whole else self.doubtful_marks
            number, own_unit, may_be_thousands = parse_amount(cell, quantity, doubtful)
        unit = own_unit or meaning.unit
        value = units.converted(number, quantity, unit)
        if may_be_thousands and 1000 * abs(value) <= column.most:
            raise ValueError(f"{cell} may mean thousands or decimals; write it another way")
        if number > 0 and not own_unit and not meaning.is_unit_stated:
            _require_usual(number, unit, meaning.column, column)
        is_share = quantity is units.CHARGE and (unit in units.PERCENT or unit in units.FRACTION)
        return Share(value) if is_share else value


class StatedWord(str):
    """A need or a feature that a word list gives, and that is therefore no slip."""


def _require_usual(number: float, unit: str, name: str, column: Column) -> None:
    """Refuse a figure that is almost surely in another unit."""
    least, most = column.usual
    ours = unit or next(iter(column.quantity.factors))
    if unit in units.PERCENT and number <= 1 and "share" in column.quantity.factors:
        guess = "share"
    elif unit or least <= number <= most:
        return
    else:
        guess = column.quantity.guesses[number > most]
        if column.quantity is units.DURATION and number < min(least, 0.1):
            guess = "days"  # as pandas writes durations
    ours = ours.replace("kw", "kW")
    raise OtherColumnError(
        f"is {number:.4g} {ours} meant, or {number:.4g} {guess}? Give its unit", f"{name} ({guess})"
    )


def merge(values: Values, more: Values, table: Table) -> None:
    """Add what a further heading says. The first has the say, unless the column adds up."""
    for name, value in more.items():
        column = table.columns[name]
        if name not in values:
            values[name] = value
        elif column.kind is Kind.LIST:
            values[name] += value
        elif column.combines and column.kind is Kind.CHOICE:
            values[name] = max(values[name], value, key=column.choices.index)
        elif column.combines:
            values[name] = max(values[name], value)


def split_list(cell: str) -> list[str]:
    if _BRACKETED_LIST.fullmatch(cell):
        parts = [part.strip().strip("'\"") for part in _SEPARATOR.split(cell[1:-1])]
    elif _SEPARATOR.search(cell):
        parts = _SEPARATOR.split(cell)
    else:
        return [cell]
    return [" ".join(part.split()) for part in parts if part.strip()]


@cache
def usual_words(table: Table, column: str) -> dict[str, Any]:
    lists = LISTS["words"].get(table.name, {}).get(column, {})
    return {key: meaning for phrases, meaning in lists.items() for key in keys_in(phrases)}


def _is_a_word(cell: str) -> bool:
    return not re.search(r"\d", cell)


def _is_date(cell: str) -> bool:
    try:
        return bool(parse_date(cell)) and (isinstance(cell, SheetTime) or ":" not in cell)
    except ValueError:
        return False
