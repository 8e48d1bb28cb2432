"""Adds up the energy of the 24 hours: the day's charges, and the night that follows them."""

import math
from collections.abc import Iterator, Sequence

from eadarp.model.bill import Bill, Charging, Need, Shortfall
from eadarp.model.energy import charge_price, draws_at, night_price
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.rules import NO_STATION
from eadarp.night.charges import night_charges
from eadarp.night.sites import INSTANT, site_of, station_groups
from eadarp.night.sleepers import Sleeper, sleepers_of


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
    for stations, depots in station_groups(instance):
        own = [each for each in sleepers if each.stations and each.stations[0] in stations]
        charges = [by_day.get(station, []) for station in stations]
        by_night, lacking = night_charges(instance, stations, own, charges)
        shortfalls += lacking
        if by_night or any(charges):
            daytime = [each for at_station in charges for each in at_station]
            sites.append(site_of(instance, stations, depots, daytime, by_night))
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
            if stop.facts.charged > 0 and (stop.charge_time or 0.0) > INSTANT:
                draws, energy = draws_at(instance, route.vehicle, stop), stop.facts.charged
                cost = energy * charge_price(instance, route.vehicle, stop)
                span, name = (stop.start, draws[-1].ends), route.facts.real_name
                station = instance.station_index.get(stop.node - 1, NO_STATION)
                yield station, Charging(name, stop.facts.name, *span, energy, cost, tuple(draws))


def _need(instance: Instance, sleeper: Sleeper) -> Need:
    price = instance.night_tariff.mean(sleeper.returns, sleeper.leaves)
    return Need(instance.vehicle_name(sleeper.vehicle), sleeper.lacks, sleeper.lacks * price)
