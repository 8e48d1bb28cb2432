"""A trip out and its return are both served, or neither, and no rider is in two places."""

from collections.abc import Iterator

from eadarp.checker.one_rider import overlaps
from eadarp.checker.verdict import TOLERANCE
from eadarp.checker.violation import Violation
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Schedule
from eadarp.model.rules import NO_REQUEST


def round_trip_violations(
    instance: Instance, plan: Plan, schedule: Schedule
) -> Iterator[Violation]:
    yield from _half_served(instance, plan, schedule)
    yield from overlaps(instance, schedule.routes, plan.now, TOLERANCE + plan.rounding)


def _half_served(instance: Instance, plan: Plan, schedule: Schedule) -> Iterator[Violation]:
    """A trip that has begun cannot be called off, so an event may leave it without the other."""
    unserved, begun = set(schedule.unserved), set(plan.carried)
    for stop in (stop for route in plan.routes for stop in route.stops):
        if stop.facts and stop.facts.past and stop.facts.action == Action.PICK_UP:
            begun.add(stop.node)
    for request, trip_out in enumerate(instance.in_force.return_of.tolist()):
        pickups = request + 1, trip_out + 1
        if trip_out == NO_REQUEST or begun.intersection(pickups):
            continue
        if len(unserved.intersection(pickups)) == 1:
            served, left_out = sorted(pickups, key=unserved.__contains__)
            names = instance.request_name(served - 1), instance.request_name(left_out - 1)
            yield Violation("return_of", "{} is served, and {} is not".format(*names), node=served)
