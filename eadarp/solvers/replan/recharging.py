"""Sends a vehicle that is under its `min_charge` to a station, from where it can go on."""

from dataclasses import replace

from eadarp.model.describing import described
from eadarp.model.facts import Action, StopFacts
from eadarp.model.instance import Instance
from eadarp.model.places import place_of
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.solvers.replan.delivering import soonest_delivery
from eadarp.solvers.replan.past import with_facts
from eadarp.solvers.replan.state import Standing


def at_stations(whole: Instance, vehicle: int, state: Standing) -> list[Standing]:
    """Its states once it has delivered those aboard and come to a station under its floor.

    The station that it was to visit comes first, and then those that it reaches with most left.
    """
    if not state.aboard:
        return []
    floor = whole.in_force.min_charge[vehicle] * whole.battery[vehicle]
    states = [_at_station(whole, vehicle, state, station) for station in whole.stations.tolist()]
    planned = [
        stop.node for stop in state.planned if stop.node - whole.n_requests - 1 not in state.aboard
    ]
    return sorted(
        (each for each in states if 0 <= each.battery < floor),
        key=lambda each: ([each.planned[0].node] != planned[:1], -each.battery),
    )


def _at_station(whole: Instance, vehicle: int, state: Standing, station: int) -> Standing:
    delivery, n = soonest_delivery(whole, state), whole.n_requests
    dropoffs = {request + n + 1: start for request, start in delivery.starts.items()}
    stops, load = list(state.past), state.past[-1].load or 0
    for node, start in dropoffs.items():
        load += whole.load.item(node - 1)
        stops.append(Stop(node, start, 0.0, None, load))
    place = place_of(whole, station)
    arrives = whole.arrival(stops[-1].node - 1, station, delivery.ends)
    stops.append(
        Stop(NO_NODE, arrives, 0.0, None, 0, StopFacts(Action.WAIT, place.name, place=place))
    )

    ahead, battery = [], state.battery
    for stop in described(whole, Route(vehicle + 1, tuple(stops))).stops[len(state.past) :]:
        assert stop.facts
        battery -= stop.facts.drained
        ahead.append(with_facts(replace(stop, battery=battery), past=True))
    ahead[-1] = with_facts(ahead[-1], leaves=arrives)

    planned = [stop for stop in state.planned if stop.node not in dropoffs]
    if not planned or planned[0].node != station + 1:
        planned.insert(0, Stop(station + 1, arrives))
    return Standing(
        place,
        arrives,
        battery,
        past=(*state.past, *ahead),
        planned=tuple(planned),
        committed=len(ahead),
    )
