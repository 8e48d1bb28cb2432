"""Why a request was left out."""

import numpy as np

from eadarp.model.instance import Instance, Ints
from eadarp.routing.preprocess.windows import least_times, tighten_windows

PARTY = "party too large: no vehicle has that many seats"
RIDE = "ride limit too short: the direct trip takes longer"
WINDOW = "window unreachable: no vehicle can serve it in time and reach a depot"
RANGE = "out of range: no battery lasts from a charge, through the trip, to the next"
CROWDED = "did not fit with the others"
SLACK = 1e-6
REQUESTS_AT_ONCE = 256


def unserved_causes(instance: Instance, unserved: tuple[int, ...]) -> dict[int, str]:
    """By pickup node number. A single cause is given only if it holds with no other request."""
    if not unserved:
        return {}
    least, nodes = least_times(instance), np.array(unserved) - 1
    earliest, latest = tighten_windows(instance, least)
    origins, ends, stations = instance.origins, instance.destinations, instance.stations
    rate, reserve = instance.discharge_rate, instance.gamma * instance.battery

    def causes(pickups: Ints) -> list[str]:
        dropoffs = pickups + instance.n_requests
        trip, approach = least.times(pickups, dropoffs), least.times(origins, pickups[:, None])
        home = least.times(dropoffs[:, None], ends)
        seated = instance.seats >= instance.load[pickups, None]  # [request, vehicle]

        boards = np.maximum(earliest[origins] + approach, earliest[pickups, None])
        alights = boards + (instance.service[pickups] + trip)[:, None]
        alights = np.maximum(alights, earliest[dropoffs, None])
        must_leave = (latest[ends] - home).max(axis=1) - instance.service[dropoffs]
        in_time = boards <= latest[pickups, None] + SLACK
        in_time &= alights <= np.minimum(latest[dropoffs], must_leave)[:, None] + SLACK

        from_station = least.times(stations, pickups[:, None]).min(axis=1, initial=1e30)
        to_station = least.times(dropoffs[:, None], stations).min(axis=1, initial=1e30)
        on_board = np.maximum(
            instance.initial_charge - rate * approach,
            instance.battery - rate * from_station[:, None],
        )
        needed = np.minimum(rate * to_station[:, None], rate * home.min(axis=1)[:, None] + reserve)
        in_range = on_board - rate * trip[:, None] >= needed - SLACK
        failures = [
            ~seated.any(axis=1),
            trip > instance.max_ride[pickups] + SLACK,
            ~(seated & in_time).any(axis=1),
            ~(seated & in_range).any(axis=1),
        ]
        return np.select(failures, [PARTY, RIDE, WINDOW, RANGE], CROWDED).tolist()

    parts = np.array_split(nodes, 1 + len(nodes) // REQUESTS_AT_ONCE)
    return dict(zip(unserved, (cause for part in parts for cause in causes(part)), strict=True))
