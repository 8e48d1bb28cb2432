"""The last step of an edit: its routes get their stations, if the edit is then cheap enough."""

from numpy.random import Generator

from eadarp.jit import EPS, kernel, pick
from eadarp.routing.charging.handovers import hand_over_edited
from eadarp.routing.charging.placement import EQUAL_COST, must_change, place_stations
from eadarp.routing.charging.placer import Placer, StationPolicy
from eadarp.routing.edit.fleet import Fleet, left_for_stations, priced, route_of
from eadarp.routing.problem import Problem, is_shift


@kernel
def settle_stations(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    policy: StationPolicy,
    max_increase: float,
    rng: Generator,
) -> bool:
    """Place stations on all edited routes; False if the edits then cost `max_increase` or more."""
    if problem.has_shifts and not hand_over_edited(problem, fleet, placer, policy, rng):
        return False
    count, left = fleet.totals[0].edited, left_for_stations(fleet, policy.price, max_increase)
    first = pick(rng, count)  # whoever comes first has the pick of the free stations
    for index in range(count):
        if left <= 0:
            return False
        vehicle = fleet.edited[(first + index) % count]
        route = route_of(fleet, vehicle)
        bare_cost = route.bare_cost  # which other stations change, through the wages
        extra = priced(route, policy.price) - bare_cost
        forced = must_change(problem, fleet, vehicle)
        if forced or (extra > EPS and not is_shift(problem.vehicles[vehicle])):
            # Equal placements are let through, so that a needless station is given up.
            allowance = left if forced else min(left, extra + EQUAL_COST)
            if not place_stations(problem, fleet, placer, vehicle, policy, allowance, rng):
                return False
        left -= priced(route_of(fleet, vehicle), policy.price) - bare_cost
    return left > 0
