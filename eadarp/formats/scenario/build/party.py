"""Who travels on a request: the party with its companions, and how many are in wheelchairs."""

from typing import NamedTuple

from eadarp.formats.scenario.schema import COMPANIONS
from eadarp.formats.scenario.tables.row import Row


class Party(NamedTuple):
    size: int
    wheelchairs: int


def read_party(row: Row) -> Party:
    wheelchairs = int(row.get("wheelchairs", 0))
    if row.get("ambulatory") == 0 and "stretcher" not in row.get("needs", ()):
        wheelchairs = max(1, wheelchairs)
    riders = row.get("party_size", max(1, wheelchairs))
    if row.get("ambulatory"):
        riders = max(riders, row["ambulatory"] + wheelchairs)
    if row.has("total_party"):
        size = max(row["total_party"], riders, 1 + _companions(row))
    else:
        size = riders + _companions(row)
    if wheelchairs > size:
        cause = f"{wheelchairs} is more than the party of {size:g}, which includes them"
        row.ask(cause, "wheelchairs")
    return Party(int(size), wheelchairs)


def ask_whether_companions_count(rows: list[Row]) -> None:
    """`party_size` may have the companions in it, unless it is too small for that in some row."""
    accompanied = [row for row in rows if row.cell("party_size") and row.has("party_size")]
    accompanied = [row for row in accompanied if _companions(row) and not row.has("total_party")]
    if accompanied and all(row["party_size"] > _companions(row) for row in accompanied):
        row = accompanied[0]
        if "party_size" not in row.origin.mapped:
            cause = "if it includes the companions, it is total_party. If not, map it to party_size"
            row.ask(cause, "party_size", row.as_column("party_size", "total_party"))


def _companions(row: Row) -> float:
    count: float = sum(row.get(column, 0) for column in COMPANIONS)
    return count
