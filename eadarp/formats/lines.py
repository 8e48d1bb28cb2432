"""A benchmark file's lines of numbers."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_number
from eadarp.model.arrays import Floats, Ints

MAX_TITLE_LINES = 5
ID, X, Y, SERVICE, LOAD, EARLIEST, LATEST = NODE_COLUMNS = range(7)  # of a node's row
PADDING = ' \t\r,;"'  # what a spreadsheet leaves around a line's text
_SEPARATORS = re.compile(r'[\s;"]+')
_TWO_NUMBERS = re.compile(r'[\s"]*[-+]?\d+([.,]0*)?[\s;,"]+[-+]?\d')  # how a header begins
_NUMBER_BETWEEN_COMMAS = re.compile(r',[\s"]*\d+(\.\d*)?[\s"]*,')


def begins_as_benchmark(path: Path) -> bool:
    """Whether a text file begins as a benchmark does, and not with a table's headings."""
    if path.suffix != ".txt":
        return False
    text = read_text(path)
    return bool(_TWO_NUMBERS.match(text)) or text[:5].upper() == "NAME:"


def _heading_of(line: str) -> str:
    return line.partition(":")[0].strip(PADDING).upper()


class NumberLines:
    """A file's lines of numbers, to be taken one after another. Titles and comments are skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.number = 1  # of the line last taken, for messages
        self._lines = [
            (number, line)
            for number, line in enumerate(read_text(path).split("\n"), 1)
            if line.strip().strip(';," \t') and not line.lstrip().startswith("#")
        ]
        self._taken = 0
        while self.left and self._taken < MAX_TITLE_LINES and not self.at_numbers:
            self._taken += 1
        self._find_separator()

    def _find_separator(self) -> None:
        """Commas separate the fields if they do so in the next line; else they are decimal."""
        self._commas_separate = bool(_NUMBER_BETWEEN_COMMAS.search(self._text()))

    def _text(self) -> str:
        return self._lines[self._taken][1] if self.left else ""

    @property
    def left(self) -> int:
        return len(self._lines) - self._taken

    @property
    def at_numbers(self) -> bool:
        """Whether the next line begins as a row of numbers."""
        return bool(_TWO_NUMBERS.match(self._text()))

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Blame the line of that number, or else the one last taken."""
        return InputError(f"{self.path}, line {line or self.number}: {cause}")

    def peek(self) -> list[str]:
        """Return the next line's fields without taking it. There are none at the end."""
        line = self._text().replace(",", " ") if self._commas_separate else self._text()
        return _SEPARATORS.sub(" ", line).split()

    def has_heading(self, heading: str) -> bool:
        """Whether any line is that word, or that key with a value."""
        return any(_heading_of(line) == heading for _, line in self._lines)

    def at_heading(self, heading: str) -> bool:
        return _heading_of(self._text()) == heading

    def text_before(self, heading: str) -> Iterator[str]:
        """Take each line from the top of the file, and then the heading, before any numbers."""
        self._taken = 0
        while not self.skip(heading):
            if not self.left:
                raise self.error(f"the file ends here, without {heading}")
            (self.number, line), is_row = self._lines[self._taken], self.at_numbers
            if is_row:
                raise self.error(f"expected the line {heading} before this row of numbers")
            self._taken += 1
            yield line.strip(PADDING)
        self._find_separator()

    def skip(self, heading: str) -> bool:
        """Take the next line if it is this heading, and tell whether it was."""
        if not self.at_heading(heading):
            return False
        self.number = self._lines[self._taken][0]
        self._taken += 1
        return True

    def take(
        self, what: str, count: int | None = None, least: float = -math.inf, most: float = math.inf
    ) -> Floats:
        """Take the next line, which must have `count` numbers in range. `what` is for messages."""
        if not self.left:
            raise self.error(f"the file ends here, without {what}")
        fields, self.number = self.peek(), self._lines[self._taken][0]
        self._taken += 1
        if count is not None and len(fields) != count:
            raise self.error(f"expected {what} (values: {count}), found {len(fields)} values")
        try:
            values = np.array([parse_number(field) for field in fields])
        except ValueError as error:
            raise self.error(f"in {what}: {error}") from None
        outside = values[(values < least) | (values > most)]
        if len(outside):
            span = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
            raise self.error(f"{what} must be {span}, not {outside[0]:g}")
        return values

    def take_whole(self, what: str, count: int | None, least: int, most: float = math.inf) -> Ints:
        values = self.take(what, count, least, most)
        if (values % 1).any():
            raise self.error(f"{what} must be whole numbers")
        return values.astype(np.int64)

    def require_times(self, service: float, earliest: float, latest: float) -> None:
        """Refuse the node last taken if its times make no sense."""
        if service < 0:
            raise self.error("the service time is negative")
        if latest < earliest:
            raise self.error(f"the window ends ({latest:g}) before it starts ({earliest:g})")

    def take_node(self, number: int, n_requests: int, before: Sequence[Floats]) -> Floats:
        """Take a node's row. Pickups come first, then drop-offs. `before` starts at node 1."""
        what = f"the row of node {number}"
        row = self.take(what, len(NODE_COLUMNS))
        load = row[LOAD]
        if row[ID] != number:
            raise self.error(f"expected {what}, found id {row[ID]:g}")
        self.require_times(row[SERVICE], row[EARLIEST], row[LATEST])
        if 1 <= number <= n_requests:
            if load < 1 or load % 1:
                raise self.error(f"a pickup's load must be a whole number above 0, not {load:g}")
            return row
        is_dropoff = n_requests < number <= 2 * n_requests
        expected = -before[number - n_requests - 1][LOAD] if is_dropoff else 0
        if load != expected:
            raise self.error(f"the load of node {number} must be {expected:g}, not {load:g}")
        return row
