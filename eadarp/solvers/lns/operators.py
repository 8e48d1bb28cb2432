"""Counts the tries and gains of each operator. `steps.py` chooses among them."""

from eadarp.jit import EPS, inlined
from eadarp.jit.records import Record
from eadarp.model.arrays import Ints
from eadarp.routing.edit.fleet import Fleet, previous_route, priced, route_of
from eadarp.routing.edit.service import service_gain

TRADING, CROSSING, JOINING, REROUTING, RUINING, USERS = range(6)
OPERATORS = {
    TRADING: "trade_stations",
    CROSSING: "swap_tails",
    JOINING: "join",
    REROUTING: "reroute",
    RUINING: "ruin",
    USERS: "removal",
}
TRIES, GAINS = range(2)
COUNTS = {TRIES: "tries", GAINS: "gains"}


class Move(Record):
    """What the present step does."""

    operator: int
    is_given: bool  # whether the user's operator has named the requests to remove
    given: int  # how many; they are in `space.pending`


@inlined
def is_gain(fleet: Fleet, price: float) -> bool:
    """Whether the edits serve more, or as many for less."""
    saved = 0.0
    for index in range(fleet.totals[0].edited):
        vehicle = fleet.edited[index]
        saved += priced(previous_route(fleet, vehicle), price)
        saved -= priced(route_of(fleet, vehicle), price)
    gained = service_gain(fleet)
    return gained > 0 or (gained == 0 and saved > EPS)


def operator_statistics(tally: Ints) -> dict[str, float]:
    """The counts of the operators that were tried."""
    return {
        f"{kind}_{name}": int(tally[operator, column])
        for operator, name in OPERATORS.items()
        for column, kind in COUNTS.items()
        if tally[operator, TRIES]
    }
