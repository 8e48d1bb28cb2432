"""Puts the routes of the remainder behind the past."""

from collections.abc import Sequence
from dataclasses import replace

from eadarp.formats.plan_names import Directory
from eadarp.model.calls import due
from eadarp.model.describing import described, vehicle_facts
from eadarp.model.facts import Action, StopFacts
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.solvers.replan.boarding import SAME_TIME
from eadarp.solvers.replan.charging import charged_on
from eadarp.solvers.replan.day import DaySoFar, Settled
from eadarp.solvers.replan.past import as_wait, with_facts
from eadarp.solvers.replan.remainder import Remainder
from eadarp.solvers.replan.shifts import at_level
from eadarp.solvers.scheduling import SHORTEST_CHARGE


def unchanged_day(day: DaySoFar, vehicle: int) -> list[Stop]:
    """The whole day of a vehicle that does not go out any more."""
    state, origin = day.states[vehicle], day.whole.origins.item(vehicle)
    parked = Stop(origin + 1, day.whole.earliest.item(origin), 0.0, state.battery, 0)
    return list(state.past or state.idle_day or [parked])


def joined(remainder: Remainder, index: int, route: Route) -> list[Stop]:
    """The whole day of the remainder's vehicle at that index, with `route` as its rest."""
    day, vehicle, rest = remainder.day, remainder.vehicles[index], remainder.instance
    state, (origin, *later) = day.states[vehicle], route.stops
    stays = len(later) == 1 and rest.travel_time(origin.node, later[0].node) == 0
    if not later or (stays and state.depot is not None):
        return unchanged_day(day, vehicle)
    ahead = [
        replace(stop, node=int(remainder.source[stop.node - 1]) + 1, facts=None)
        for stop in (route.stops if not state.past else later)
        if stop.node > len(remainder.aboard)
    ]
    if not state.past:
        return ahead

    past = list(state.past)
    if state.committed:
        committed = _yet_to_come(past[-state.committed :])
        is_at_station = rest.travel_time(origin.node, later[0].node) == 0
        return past[: -state.committed] + committed[: -1 if is_at_station else None] + ahead
    if state.given_up and _is_same_visit(state.given_up, ahead[0]):
        return [*past[:-1], state.given_up, *ahead[1:]]
    if past[-1].facts and past[-1].facts.action == Action.CHARGE:
        outlet, longer = rest.outlet(index, origin.node - 1), origin.charge_time or 0.0
        if outlet and longer >= SHORTEST_CHARGE:
            past[-1:] = charged_on(day.whole, vehicle, past[-1], outlet, state.battery, longer)
        elif (past[-1].charge_time or 0.0) < SHORTEST_CHARGE:
            past[-1] = as_wait(past[-1])
    if past[-1].facts and past[-1].facts.action == Action.END:
        drive = float(rest.travel_time(origin.node, later[0].node))
        arrives = due(later[0]) if later[0].facts else later[0].start or 0.0
        leaves = max(state.free_from, arrives - rest.traffic.drive_until(arrives, drive))
        facts = StopFacts(Action.START, past[-1].facts.name, place=state.place)
        past.append(Stop(past[-1].node, leaves, 0.0, origin.battery, 0, facts))
    return past + ahead


def _is_same_visit(one: Stop, other: Stop) -> bool:
    return one.node == other.node and abs((one.start or 0.0) - (other.start or 0.0)) < SAME_TIME


def _yet_to_come(committed: list[Stop]) -> list[Stop]:
    *dropoffs, wait = committed
    return [*(replace(stop, facts=None) for stop in dropoffs), with_facts(wait, past=False)]


def start_on_record(day: DaySoFar, vehicle: int, start: Stop, leaves: float) -> Stop:
    """The start of a vehicle that has not been out, as a past stop that it `leaves` no sooner."""
    (stop,) = described(day.whole, Route(vehicle + 1, (start,))).stops
    return with_facts(stop, past=True, leaves=leaves)


def _with_hold(day: DaySoFar, vehicle: int, stops: Sequence[Stop]) -> list[Stop]:
    """Note the delay of a vehicle that has not been out, so that later plans still know of it."""
    until = day.states[vehicle].free_from
    if stops[-1].is_past:
        return [*stops[:-1], with_facts(stops[-1], leaves=until)]
    return [start_on_record(day, vehicle, stops[0], until), *stops[1:]]


def _with_reading(day: DaySoFar, vehicle: int, stops: Sequence[Stop]) -> list[Stop]:
    """Note that a vehicle that has not been out holds another charge than the tables say."""
    initial, level = day.whole.initial_charge.item(vehicle), day.states[vehicle].battery
    start, *later = stops
    if not start.is_past:
        start = start_on_record(day, vehicle, start, day.now)
    start = with_facts(replace(start, battery=initial), corrected=level - initial)
    return [start, *(replace(stop, battery=level) if stop.is_past else stop for stop in later)]


def whole_plan(day: DaySoFar, days: Settled) -> tuple[Route, ...]:
    """A route per vehicle, each with a place of its own at its depot, and then the withdrawn."""
    directory, routes = Directory(day.whole), []
    for vehicle in range(day.whole.n_vehicles):
        stops: Sequence[Stop] = days[vehicle]
        if len(stops) > 1 and stops[-1].node != NO_NODE:
            place = directory.take_depot(day.whole.node_name(stops[-1].node - 1))
            stops = [*stops[:-1], replace(stops[-1], node=place)]
        state = day.states[vehicle]
        if state.is_held:
            stops = _with_hold(day, vehicle, stops)
        if not state.past and day.whole.shifts_of[vehicle][0] < vehicle:
            stops = at_level(stops, state.battery)
        elif not state.past and state.battery != day.whole.initial_charge[vehicle]:
            stops = _with_reading(day, vehicle, stops)
        routes.append(Route(vehicle + 1, tuple(stops), vehicle_facts(day.whole, vehicle)))
    return (*routes, *day.withdrawn)
