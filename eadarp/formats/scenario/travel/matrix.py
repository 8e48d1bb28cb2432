"""A table of travel times, once it is read."""

from dataclasses import dataclass

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid
from eadarp.formats.scenario.travel.waypoints import Waypoints
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MATRIX_PLACES

SQUARE_NEEDED = "Ask the router for all places as both sources and destinations"


@dataclass
class Matrix:
    """A leg that does not exist is NO_WAY, and one that the table says nothing of is NaN."""

    grid: Grid
    places: dict[str, int]  # by a place's normal name
    figures: Floats  # minutes from the row's place to the column's; in a table of distances, km
    unit: str  # that is stated, if any
    lengths: Floats | None = None  # km
    distance_fault: str = ""  # why the distances that it has cannot be used
    distance_doubt: str = ""  # why they may be shown, but not be paid for
    waypoints: Waypoints | None = None
    is_network: bool = False  # its places are junctions, and its legs the quickest ways

    def headings(self) -> tuple[str, ...]:
        """Return one name for each row. A place's own name comes after its aliases, and wins."""
        by_row = {row: name for name, row in self.places.items()}
        return tuple(by_row[row] for row in range(len(self.figures)))


def too_many_places(where: object) -> InputError:
    return InputError(f"{where}: more than the limit of {MAX_MATRIX_PLACES:,} places")
