"""A table, before it takes any format."""

from dataclasses import dataclass, field, replace

from eadarp.terminal import NAME_WIDTH, heading_lines

NA = "NA"  # not available: too few runs found a plan
NC = "NC"  # not calculable: some instance behind the average has no such figure
WRAPPING = ("Setting", "Against", "Cell", "Version")
ROW_NAMES = (
    "Instance",
    "Type",
    "γ",
    "Notice",
    "Iterations",
    "Trial",
    "Parameter",
    "Metric",
    *WRAPPING,
)
SEAMS = ("Best known", "Vehicles used", "Difference")  # where a table that is too wide is best cut
COLUMN_GAP = 2


@dataclass(frozen=True)
class StyledNumber:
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


Value = str | int | float | StyledNumber | Ratio | None  # None: does not apply


@dataclass
class Table:
    name: str  # for its files
    title: str
    rows: list[dict[str, Value]]
    notes: list[str] = field(default_factory=list)
    is_aside: bool = False  # then the terminal leaves it out, and the page folds it away

    @property
    def columns(self) -> list[str]:
        """The headings, in the order of the rows' keys, without those that are empty throughout."""
        names = dict.fromkeys(
            name for row in sorted(self.rows, key=len, reverse=True) for name in row
        )
        return [name for name in names if any(row.get(name) is not None for row in self.rows)]

    def texts(self) -> list[list[str]]:
        columns = self.columns
        return [[_text(row.get(name)) for name in columns] for row in self.rows]

    def split_to_fit(self, width: int, wraps_headings: bool = True) -> list["Table"]:
        """Cut the table into parts that each fit in so many characters, and each name the rows."""
        columns, texts, sizes = self.columns, self.texts(), {}
        for index, name in enumerate(columns):
            heading = heading_lines(name) if wraps_headings else [name]
            sizes[name] = COLUMN_GAP + max(map(len, [*heading, *(row[index] for row in texts)]))
        names = [name for name in columns if name in ROW_NAMES]
        sizes |= {name: min(sizes.get(name, 0), COLUMN_GAP + NAME_WIDTH) for name in WRAPPING}
        room = width - sum(sizes[name] for name in names)
        parts: list[list[str]] = [[]]
        figures = [name for name in columns if name not in names]
        fits = sum(map(sizes.__getitem__, figures)) <= room
        for name in figures:
            full = sum(map(sizes.__getitem__, [*parts[-1], name])) > room
            if parts[-1] and (full or (name in SEAMS and not fits)):
                parts.append([])
            parts[-1].append(name)
        return [
            replace(self, rows=[{key: row.get(key) for key in names + part} for row in self.rows])
            for part in parts
        ]

    def is_text(self, column: str) -> bool:
        values = (row.get(column) for row in self.rows)
        return any(isinstance(value, str) and value not in (NA, NC) for value in values)


def or_na(value: float | None, style: str = "") -> Value:
    if value is None:
        return NA
    return StyledNumber(value, style) if style else value


def _text(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:z.2f}"
    return "" if value is None else str(value)
