"""One site's night in a plan's terms: who charges when, and who is left short."""

import math

from eadarp.model.bill import Bottleneck, Charging, Draw, Shortfall
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.night.bottlenecks import Bottlenecks
from eadarp.night.planning import plan_night
from eadarp.night.problem import NEGLIGIBLE, Night, NightSession
from eadarp.night.sleepers import DIGITS, Sleeper, night_at


def night_charges(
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


def _charging(
    instance: Instance, night: Night, session: NightSession, vehicle: int, station: int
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
