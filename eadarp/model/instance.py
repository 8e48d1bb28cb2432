"""The public class for one day's problem. Each of its jobs is done in a file of its own."""

from dataclasses import dataclass
from functools import cached_property

from eadarp.model import identity, overrides, views, wording
from eadarp.model.data import InstanceData


@dataclass(frozen=True, eq=False, repr=False)
class Instance(InstanceData):
    """A problem to solve, as `eadarp.read` returns it."""

    nodes = cached_property(views.nodes)
    requests = cached_property(views.requests)
    vehicles = cached_property(views.vehicles)
    chargers = cached_property(views.chargers)
    end_depots = cached_property(views.end_depots)
    travel_time = views.travel_time
    distance = views.distance

    fingerprint = cached_property(identity.fingerprint)

    settings = overrides.settings
    with_settings = overrides.with_settings
    with_rules = overrides.with_rules

    time_text = wording.time_text
    times_apart = wording.times_apart
    minutes = wording.minutes
    energy = wording.energy
    vehicle_name = wording.vehicle_name
    vehicle_title = wording.vehicle_title
    request_name = wording.request_name
    rider_name = wording.rider_name
    node_name = wording.node_name

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.n_requests} requests, {self.n_vehicles} vehicles>"
