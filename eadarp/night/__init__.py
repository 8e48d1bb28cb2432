"""Plans the night that follows timed routes, and adds up the energy of the 24 hours."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from eadarp.model.bill import Bill, Bottleneck, Charging, Draw, Need, Shortfall, Site
from eadarp.model.clock import HOUR
from eadarp.model.energy import charge_price, draws_at, night_price
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.rules import NO_GRID, NO_STATION
from eadarp.night.bottlenecks import Bottlenecks
from eadarp.night.planning import plan_night
from eadarp.night.power import steady
from eadarp.night.problem import NEGLIGIBLE, Flow, Night, Session, on_tick
from eadarp.night.sleepers import DIGITS, Sleeper, night_at, sleepers_of
from eadarp.night.slices import cuts_at, daily_sum

SHORTEST_CHARGE = 1e-4  # minutes; less is passing by


def bill_of(instance: Instance, routes: Sequence[Route]) -> Bill | None:
    """The routes need their times and facts. None for a day with neither a night nor prices."""
    has_energy = instance.has_night or instance.has_prices or has_paid(routes)
    if not routes or instance.is_remainder or not has_energy:
        return None
    by_day: dict[int, list[Charging]] = {}
    for station, charge in _day_charges(instance, routes):
        by_day.setdefault(station, []).append(charge)
    sleepers = sleepers_of(instance, routes) if instance.has_night else []
    sites, shortfalls = [], list[Shortfall]()
    for stations, depots in _sites(instance):
        own = [each for each in sleepers if each.stations and each.stations[0] in stations]
        charges = [by_day.get(station, []) for station in stations]
        by_night, lacking = _restored(instance, stations, own, charges)
        shortfalls += lacking
        if by_night or any(charges):
            daytime = [each for at_station in charges for each in at_station]
            sites.append(_site(instance, stations, depots, daytime, by_night))
    return Bill(
        day_cost=math.fsum(each.cost for charges in by_day.values() for each in charges),
        overnight=math.fsum(each.lacks for each in sleepers),
        elsewhere=tuple(_need(instance, each) for each in sleepers if not each.stations),
        shortfalls=tuple(shortfalls),
        sites=tuple(sites),
    )


def has_paid(routes: Sequence[Route]) -> bool:
    """Whether some charge is on record with a price, which today's tables need not have."""
    return any(stop.facts and stop.facts.price for route in routes for stop in route.stops)


def estimated_cost(instance: Instance, routes: Sequence[Route]) -> float:
    """The energy's cost with the night at its lowest price, as the searches count it."""
    cost = sum(charge.cost for _, charge in _day_charges(instance, routes))
    sleepers = sleepers_of(instance, routes)
    return cost + sum(each.lacks * night_price(instance, each.vehicle) for each in sleepers)


def _day_charges(instance: Instance, routes: Sequence[Route]) -> Iterator[tuple[int, Charging]]:
    """Each with its station's index, which is NO_STATION if that has left the tables."""
    for route in routes:
        for stop in route.stops:
            assert route.facts and stop.facts and stop.start is not None
            if stop.facts.charged > 0 and (stop.charge_time or 0.0) > SHORTEST_CHARGE:
                draws, energy = draws_at(instance, route.vehicle, stop), stop.facts.charged
                cost = energy * charge_price(instance, route.vehicle, stop)
                span, name = (stop.start, draws[-1].ends), route.facts.real_name
                station = instance.station_index.get(stop.node - 1, NO_STATION)
                yield station, Charging(name, stop.facts.name, *span, energy, cost, tuple(draws))


def _sites(instance: Instance) -> list[tuple[list[int], list[int]]]:
    """The stations that share a place or a grid, each group with a node of each of its depots."""
    depots = {node: instance.stations_at(node) for node in instance.depot_sites.tolist()}
    ties: dict[object, list[int]] = {}
    for index, node in enumerate(instance.stations.tolist()):
        ties.setdefault(instance.travel.site(node), []).append(index)
        if (grid := instance.in_force.grid.item(index)) != NO_GRID:
            ties.setdefault(grid, []).append(index)
    site_of = np.arange(len(instance.stations))
    for tied in (*ties.values(), *depots.values()):
        if len(tied) > 1:
            site_of[np.isin(site_of, site_of[tied])] = site_of[tied].min()
    groups = [np.flatnonzero(site_of == site).tolist() for site in np.unique(site_of)]
    return [
        (group, [node for node, own in depots.items() if own and own[0] in group])
        for group in groups
    ]


def _restored(
    instance: Instance, stations: list[int], sleepers: list[Sleeper], by_day: list[list[Charging]]
) -> tuple[list[Charging], list[Shortfall]]:
    if not sleepers:
        return [], []
    night = night_at(instance, stations, sleepers, by_day)
    sessions = sorted(plan_night(night), key=lambda each: (each.begins, each.stay))
    lacks = [each.lacks for each in sleepers]
    for session in sessions:
        lacks[session.stay] -= session.energy
    charges = [
        _charging(instance, night, each, sleepers[each.stay].vehicle, stations[each.post])
        for each in sessions
    ]
    if max(lacks) < NEGLIGIBLE:
        return charges, []
    bottlenecks, shortfalls = Bottlenecks(night, sessions), []
    for index, (sleeper, energy) in enumerate(zip(sleepers, lacks, strict=True)):
        if energy >= NEGLIGIBLE:
            fits = any(instance.station_outlet(sleeper.vehicle, e).rate for e in sleeper.stations)
            cause = bottlenecks.of(index, energy) if fits else Bottleneck.CONNECTOR
            name = instance.vehicle_name(sleeper.vehicle)
            shortfalls.append(Shortfall(name, round(energy, DIGITS), cause))
    return charges, shortfalls


def _need(instance: Instance, sleeper: Sleeper) -> Need:
    price = instance.night_tariff.mean(sleeper.returns, sleeper.leaves)
    return Need(instance.vehicle_name(sleeper.vehicle), sleeper.lacks, sleeper.lacks * price)


def _charging(
    instance: Instance, night: Night, session: Session, vehicle: int, station: int
) -> Charging:
    return Charging(
        vehicle=instance.vehicle_name(vehicle),
        station=instance.node_name(instance.stations.item(station)),
        begins=session.begins,
        ends=session.ends,
        energy=session.energy,
        cost=session.cost(night),
        draws=tuple(Draw(begins, ends, rate * HOUR) for begins, ends, rate in session.flows),
        plug=session.plug + 1 if instance.in_force.plugs[station] < math.inf else None,
    )


def _site(
    instance: Instance,
    stations: list[int],
    depots: list[int],
    by_day: list[Charging],
    by_night: list[Charging],
) -> Site:
    draws = [draw for each in (*by_day, *by_night) for draw in each.draws]
    spans = [(on_tick(begins), on_tick(ends), kw) for begins, ends, kw in draws]
    cuts = cuts_at(time for span in spans for time in span[:2])
    load = list(map(Flow, cuts[:-1].tolist(), cuts[1:].tolist(), daily_sum(cuts, spans).tolist()))
    # Where one hands over to another, rounding may have both or neither for an instant.
    lasting = [each for each in load if each.ends - each.begins > SHORTEST_CHARGE]
    ends = [*(each.begins for each in lasting[1:]), cuts.item(-1)]
    load = list(map(Flow, [0.0, *ends], ends, (round(each.rate, DIGITS) for each in lasting)))
    grids = set(instance.grids[stations].tolist())
    limit = math.inf if NO_GRID in grids else instance.in_force.grid_limit[list(grids)].sum() * HOUR
    return Site(
        name=", ".join(map(instance.node_name, depots or instance.stations[stations].tolist())),
        is_depot=bool(depots),
        limit=round(float(limit), DIGITS),
        load=tuple(Draw(*each) for each in steady(load)),
        by_day=tuple(sorted(by_day, key=lambda each: each.begins)),
        by_night=tuple(by_night),
    )
