"""A table, before it takes any format."""

from dataclasses import dataclass, field

NA = "NA"  # not available: too few runs found a plan
NC = "NC"  # not calculable: some instance behind the average has no such figure


@dataclass(frozen=True)
class Figure:
    """A number that is shown with other than two decimals."""

    value: float
    style: str

    def __str__(self) -> str:
        return format(self.value, self.style)


@dataclass(frozen=True)
class Ratio:
    count: int
    total: int

    def __str__(self) -> str:
        return f"{self.count}/{self.total}"


Value = str | int | float | Figure | Ratio | None  # None: does not apply


@dataclass
class Table:
    name: str  # for its files
    title: str
    rows: list[dict[str, Value]]
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        """In the order of the rows' keys, without those that are empty throughout."""
        names = dict.fromkeys(
            name for row in sorted(self.rows, key=len, reverse=True) for name in row
        )
        return [name for name in names if any(row.get(name) is not None for row in self.rows)]

    def texts(self) -> list[list[str]]:
        columns = self.columns
        return [[_text(row.get(name)) for name in columns] for row in self.rows]

    def is_text(self, column: str) -> bool:
        values = (row.get(column) for row in self.rows)
        return any(isinstance(value, str) and value not in (NA, NC) for value in values)


def or_na(value: float | None) -> Value:
    return NA if value is None else value


def _text(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:z.2f}"
    return "" if value is None else str(value)
