"""A benchmark file's lines of numbers."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_number
from eadarp.model.arrays import Floats, Ints

MAX_TITLE_LINES = 5
ID, X, Y, SERVICE, LOAD, EARLIEST, LATEST = NODE_COLUMNS = range(7)  # of a node's row
_SEPARATORS = re.compile(r'[\s;"]+')
_TWO_NUMBERS = re.compile(r'[\s"]*[-+]?\d+([.,]0*)?[\s;,"]+[-+]?\d')  # how a header begins
_NUMBER_BETWEEN_COMMAS = re.compile(r',[\s"]*\d+(\.\d*)?[\s"]*,')


def begins_as_benchmark(path: Path) -> bool:
    """Whether a text file begins as a benchmark does, and not with a table's headings."""
    if path.suffix != ".txt":
        return False
    text = read_text(path)
    return bool(_TWO_NUMBERS.match(text)) or text.startswith("NAME:")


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
        while self.left and self._taken < MAX_TITLE_LINES and not _TWO_NUMBERS.match(self._text()):
            self._taken += 1
        # Commas separate the fields if they do so in the header; else they are decimal commas.
        self._commas_separate = bool(_NUMBER_BETWEEN_COMMAS.search(self._text()))

    def _text(self) -> str:
        return self._lines[self._taken][1] if self.left else ""

    @property
    def left(self) -> int:
        return len(self._lines) - self._taken

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def peek(self) -> list[str]:
        """Return the next line's fields without taking it. There are none at the end."""
        line = self._text().replace(",", " ") if self._commas_separate else self._text()
        return _SEPARATORS.sub(" ", line).split()

    def has_heading(self, heading: str) -> bool:
        return any(line.strip() == heading for _, line in self._lines)

    def keys_before(self, heading: str) -> dict[str, tuple[int, str]]:
        """Take all up to a heading. Returns the line number and value of each `KEY: value`."""
        keys = {}
        self._taken = 0
        while self.left and not self.skip(heading):
            number, line = self._lines[self._taken]
            key, _, value = line.partition(":")
            keys[key.strip()] = number, value.strip()
            self._taken += 1
        return keys

    def skip(self, heading: str) -> bool:
        """Take the next line if it is this heading, and tell whether it was."""
        if self._text().strip() != heading:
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
