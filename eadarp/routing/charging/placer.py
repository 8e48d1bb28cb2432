"""The settings and the scratch space for placing a route's stations."""

from typing import NamedTuple

import numpy as np

from eadarp.jit.records import Record, Records, records
from eadarp.model.arrays import Floats, Ints
from eadarp.routing.charging.agenda import Agenda, new_agenda
from eadarp.routing.charging.plugs import Slot
from eadarp.routing.evaluate.bare import BareRoute
from eadarp.routing.evaluate.duty import Duty
from eadarp.routing.evaluate.labels import LabelRecord
from eadarp.routing.problem import MAX_SESSIONS, TRAIL_LENGTH, Problem

FORBIDDING_PRICE = 1e18  # of battery shortage; finite, so that less shortage is still better
MAX_OPTIONS = 256  # with those that have just reached a station
SLOTS_ON_GRIDS = 4  # times as many, since they come at several rates
NO_STEP = -1  # the trail of an option that has visited no station


class StationPolicy(NamedTuple):
    price: float  # per unit of shortage
    max_stations: int  # per route
    sample: bool  # offer one random station per position, as the paper does, and not all


class Terms(NamedTuple):
    """Those on which one route's stations are chosen: its `StationPolicy`, and what was drawn."""

    price: float
    max_stations: int
    sample: bool
    is_bounded: bool  # whether `survey.py` has bounded its gaps
    departs: float
    deadline: float
    duty: Duty
    bare: BareRoute  # only where there are wages or prices
    hope: float  # see `energy_estimate`


class Gap(Record):
    """The empty drive before a fragment or the depot."""

    direct: float  # the drive that the route's bare cost counts for it
    direct_km: float
    closes: float  # the latest arrival
    time_from: float  # what the bare route takes from the gap's start on
    energy_from: float
    time_after: float  # and from its end on
    energy_after: float
    detour: float  # the least cost of a visit to a station
    to_station: float  # the least energy to one, and from one
    from_station: float
    later: float  # the least cost of the visits in later gaps, after one here
    block: int  # the one after it
    anchor: int  # the node before it
    target: int  # the node after it, or ANY_DEPOT


class Option(LabelRecord):
    """One choice of stations for the route so far, with the label after it."""

    detour: float  # its cost above the route's bare cost
    incurred: (
        float  # that with its shortage and the wages that are certain, as of its last fragment
    )
    extra_time: float  # these two are of its detours, and kept only for wages and prices
    extra_energy: float
    cheapest: float  # these two are prices of its stations
    dearest: float
    node: int  # its last stop
    count: int  # of its stations
    scarce: int  # a bit for each station with few visits left that it uses
    trail: int  # its last station visit, as an index into `placer.trail`
    root: int  # the option from which it branched in this gap
    owes_break: bool


class TrailStep(Record):
    """A station visit of some options."""

    station: int
    slot: int
    before_block: int
    parent: int  # the visit before it


class PlacerSizes(Record):
    """How much of the placer's arrays is in use, and of the cost."""

    allowance: float  # the cost from which an option is of no use
    gaps: int
    options: int
    trail: int
    open_stations: int


class Placer(NamedTuple):
    gaps: Records[Gap]
    detours: Floats  # [gap, open station]: the least that a visit costs
    options: Records[Option]
    survivors: Records[Option]  # of the options, after the next fragment
    spare: Records[Option]  # one
    trail: Records[TrailStep]
    free: Ints  # per station or depot: the visits left for this route
    open_stations: Ints  # those with any
    slots: Records[Slot]  # when they have a plug free
    first_slot: Ints  # of each open station
    chosen: Records[Slot]  # the slots of the route that is drafted
    agenda: Agenda
    sizes: Records[PlacerSizes]


def new_placer(problem: Problem) -> Placer:
    sessions = len(problem.plugs_taken)
    if problem.has_plug_limits:
        sessions += MAX_SESSIONS * len(problem.vehicles)
    slots = (len(problem.stations) + sessions) * (SLOTS_ON_GRIDS if problem.has_grids else 1)
    return Placer(
        gaps=records(problem.route_room, Gap),
        detours=np.zeros((problem.route_room, len(problem.stations))),
        options=records(MAX_OPTIONS, Option),
        survivors=records(MAX_OPTIONS, Option),
        spare=records(1, Option),
        trail=records(TRAIL_LENGTH, TrailStep),
        free=np.zeros(len(problem.nodes), np.int64),
        open_stations=np.zeros(len(problem.stations), np.int64),
        slots=records(slots, Slot),
        first_slot=np.zeros(len(problem.stations) + 1, np.int64),
        chosen=records(problem.route_room, Slot),
        agenda=new_agenda(problem, sessions),
        sizes=records(1, PlacerSizes),
    )
