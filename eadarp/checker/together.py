"""Fits the times that are best for each route alone to what the routes share: riders and power."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eadarp.checker.chains import Routes, Times, chains_of
from eadarp.checker.one_rider import ONE_RIDER, earlier_trips, trip_text
from eadarp.checker.plugs import Bookings
from eadarp.checker.schedule import chain_times
from eadarp.checker.solving import SEARCH_SECONDS, UndecidedError
from eadarp.checker.turns import Link, find_turns
from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, Sessions

SLACK = 1e-6


def fit_together(
    instance: Instance,
    routes: Routes,
    times: list[Times],
    hints: Sessions | None,
    own_times: Sessions | None,
) -> Bookings | Violation:
    """Change `times` until they hold together. The plan's `own_times`, if valid, spare a search.

    A rider's trips are parted at one time, within which each route can again be timed alone.
    """
    links, alone = list(_links(instance, routes)), list(times)
    if not links:
        bookings = Bookings(instance, routes)
        return bookings.take_turns(times, hints) or bookings
    linked = sorted({visit[0] for link in links for visit in (link.dropoff, link.pickup)})
    starts = {(v, at): PlugTime(time, time) for v in linked for at, time in enumerate(alone[v][0])}
    obstacle = None
    try:
        for way in _ways(instance, routes, links, starts, own_times, alone):
            day, times[:] = _parted_at(instance, routes, links, way), alone
            for chain in chains_of(day, routes, linked) if way is not starts else ():
                for vehicle, found in (chain_times(day, chain) or {}).items():
                    times[vehicle] = found
            bookings = Bookings(day, routes)
            if not (obstacle := bookings.take_turns(times, hints)):
                return bookings
    except UndecidedError:
        detail = f"no times that keep the trips apart were found in {SEARCH_SECONDS} s. Give them"
        return Violation(ONE_RIDER, detail)
    return obstacle or _too_soon(instance, routes, _broken(links, starts))


def _links(instance: Instance, routes: Routes) -> Iterator[Link]:
    """Those that the windows alone do not keep."""
    n = instance.n_requests
    visits = {node: (v, at) for v, nodes in enumerate(routes) for at, node in enumerate(nodes)}
    for request in sorted(node for node in visits if node < n):
        for earlier in earlier_trips(instance, request):
            dropoff, service = earlier + n, instance.service.item(earlier + n)
            if (
                dropoff in visits
                and instance.latest[dropoff] + service > instance.earliest[request]
            ):
                yield Link(visits[dropoff], visits[request], service)


def _broken(links: Sequence[Link], starts: Sessions) -> list[Link]:
    return [
        link
        for link in links
        if starts[link.dropoff][0] + link.service > starts[link.pickup][0] + SLACK
    ]


def _ways(
    instance: Instance,
    routes: Routes,
    links: list[Link],
    starts: Sessions,
    own_times: Sessions | None,
    alone: list[Times],
) -> Iterator[Sessions]:
    """Times that keep the links, from the cheapest to find to one that minds the plugs as well."""
    if not _broken(links, starts):
        yield starts
    if own_times:
        yield own_times
    binding: list[Link] = []
    while broken := [link for link in _broken(links, starts) if link not in binding]:
        binding += broken
        if (found := find_turns(instance, routes, {}, binding)) is None:
            return
        starts = starts | found
    if binding:
        yield starts
    bookings = Bookings(instance, routes)
    if found := bookings.turns(bookings.book_alone(alone), links):
        yield found


def _parted_at(instance: Instance, routes: Routes, links: list[Link], starts: Sessions) -> Instance:
    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    for link in links:
        dropoff, pickup = (routes[vehicle][at] for vehicle, at in (link.dropoff, link.pickup))
        alights, boards = starts[link.dropoff][0], starts[link.pickup][0]
        spare = max(0.0, boards - alights - link.service)
        latest[dropoff] = min(latest[dropoff], max(earliest[dropoff], alights + spare / 2))
        earliest[pickup] = max(earliest[pickup], min(latest[pickup], boards - spare / 2))
    return replace(instance, earliest=earliest, latest=latest)


def _too_soon(instance: Instance, routes: Routes, broken: list[Link]) -> Violation:
    """The violation, at the first of the links that cannot be kept even alone, if there is one."""
    hopeless = (link for link in broken if find_turns(instance, routes, {}, [link]) is None)
    link = next(hopeless, broken[0])
    (vehicle, position), (other, at) = link.pickup, link.dropoff
    earlier = trip_text(instance, routes[other][at] - instance.n_requests)
    detail = f"at no times of these stops does it come after the end of {earlier}"
    return Violation(ONE_RIDER, detail, vehicle + 1, position + 1, routes[vehicle][position] + 1)
