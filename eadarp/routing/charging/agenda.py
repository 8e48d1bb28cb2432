"""When the vehicles plug in and out, in order of time.

Few sessions change from one look to the next, so the list is kept and only brought up to date.
"""

from typing import NamedTuple

import numpy as np

from eadarp.jit import inlined, kernel
from eadarp.jit.records import Record, Records, records
from eadarp.model.arrays import Ints
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.problem import Problem, Session

PLUG_IN, PLUG_OUT = 1, -1
NO_STATION = -1  # of a session that has no length


class PlugEvent(Record):
    time: float
    rate: float  # of its session
    change: int  # in the number of plugs in use
    station: int
    holder: int  # a vehicle, or the number of vehicles for `problem.plugs_taken`
    session: int  # of those that it holds


class Agenda(NamedTuple):
    events: Records[PlugEvent]
    listed: Ints  # per holder: its sessions in `events`
    size: Ints  # one number


def new_agenda(problem: Problem, sessions: int) -> Agenda:
    """An agenda for so many sessions, with room for the old ones beside the new."""
    holders = len(problem.vehicles) + 1
    return Agenda(
        records(4 * sessions, PlugEvent), np.zeros(holders, np.int64), np.zeros(1, np.int64)
    )


@kernel
def update_agenda(problem: Problem, fleet: Fleet, agenda: Agenda) -> None:
    events, size = agenda.events, agenda.size[0]
    for holder in range(len(agenda.listed)):
        held = _sessions_held(problem, fleet, holder)
        for number in range(agenda.listed[holder], held):
            for change in (PLUG_IN, PLUG_OUT):
                event = events[size]
                event.holder, event.session, event.change = holder, number, change
                size += 1
        agenda.listed[holder] = held

    kept = 0
    for index in range(size):
        holder, number, change = events[index].holder, events[index].session, events[index].change
        if number >= agenda.listed[holder]:
            continue
        session = _session(problem, fleet, holder, number)
        time, position = session.begin if change == PLUG_IN else session.end, kept
        while position and (events[position - 1].time, events[position - 1].change) > (
            time,
            change,
        ):
            events[position] = events[position - 1]
            position -= 1
        event, kept = events[position], kept + 1
        event.time, event.change, event.holder, event.session = time, change, holder, number
        event.rate = session.rate
        event.station = session.station if session.end > session.begin else NO_STATION
    agenda.size[0] = kept


@inlined
def _sessions_held(problem: Problem, fleet: Fleet, holder: int) -> int:
    if holder == len(fleet.row):
        return len(problem.plugs_taken)
    return route_of(fleet, holder).sessions


@inlined
def _session(problem: Problem, fleet: Fleet, holder: int, number: int) -> Session:
    if holder == len(fleet.row):
        return problem.plugs_taken[number]
    return fleet.sessions[fleet.row[holder], number]
