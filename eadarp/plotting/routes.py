"""The map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from eadarp.model.calls import Days, rides
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.revision import Change
from eadarp.plotting.layout import lay_out, located
from eadarp.plotting.style import CHANGED, FEW_VEHICLES, colours, plain_name
from eadarp.roads.shapes import CREDIT, Streets


def plot_routes(
    ax: Axes,
    instance: Instance,
    days: Days,
    streets: Streets | None = None,
    changes: Sequence[Change] = (),
) -> None:
    few, n = len(days) <= FEW_VEHICLES, instance.n_requests
    layout = lay_out(instance, days, streets)
    _set_up(ax, instance, layout.aspect)
    if streets is not None:
        ax.text(0.99, 0.005, CREDIT, transform=ax.transAxes, ha="right", va="bottom", fontsize=7)
    # Many straight lines would fill the map, while many routes share the same few streets.
    width, alpha = (1.3, 0.9) if few else (0.8, 0.5) if streets else (0.3, 0.3)
    entries: list[tuple[Artist, str]] = []
    lines: dict[str, Artist] = {}
    for day, legs, colour in zip(days, layout.legs, colours(days), strict=True):
        path = np.concatenate(legs)
        (line,) = ax.plot(path[:, 0], path[:, 1], color=colour, linewidth=width, alpha=alpha)
        lines[day[0].vehicle.real_name] = line
    for name, drawn in lines.items() if few else ():
        entries.append((drawn, plain_name(name) if instance.names else f"vehicle {name}"))
    served = {ride.pickup.stop.node - 1 for day in days for ride in rides(day)}
    boarded = {call.stop.node - 1 for day in days for call in day if call.action == Action.PICK_UP}
    unserved = [node for node in range(2 * n) if node % n not in served and node not in boarded]
    size = 26 if n <= 150 else 2
    depots = np.concatenate([instance.origins, instance.destinations])
    stops = np.concatenate([layout.nodes[:0], *layout.stops])
    actions = np.array([call.action.value for day in days for call in day], str)
    changed = {(change.request, change.vehicle) for change in changes}
    is_changed = np.array(
        [(call.request, call.vehicle.name) in changed for day in days for call in day], bool
    )
    is_with_riders = np.array(
        [before.load > 0 for day in days for before in [day[0], *day[:-1]]], bool
    )
    is_withdrawn = actions == Action.WITHDRAWN
    for name, points, marker, face, area in (
        ("depot", layout.nodes[depots], "s", "black", 90),
        ("station", layout.nodes[instance.stations], "P", "gold", 80),
        ("added or moved", stops[is_changed & (actions == Action.PICK_UP)], "o", CHANGED, 7 * size),
        ("pickup", stops[actions == Action.PICK_UP], "^", "dimgrey", size),
        ("drop-off", stops[actions == Action.DROP_OFF], "v", "white", size),
        ("no show", stops[actions == Action.NO_SHOW], "^", "orange", 2 * size),
        ("withdrawn", stops[is_withdrawn & ~is_with_riders], "s", "red", 2 * size),
        ("stranded riders", stops[is_withdrawn & is_with_riders], "*", "red", 150),
        ("unserved", layout.nodes[unserved], "X", "red", 2 * size),
    ):
        x, y = located(points).T
        if len(x):
            edge, layer = 0.5 if area > 4 else 0.15, 2 if face == CHANGED else 4 if area > 60 else 3
            marks = ax.scatter(
                x, y, area, face, marker=marker, edgecolors="black", linewidths=edge, zorder=layer
            )
            entries.append((marks, name))
    ax.legend(*zip(*entries, strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _set_up(ax: Axes, instance: Instance, aspect: float) -> None:
    if instance.travel.coordinates is None:
        ax.set(aspect="equal", xticks=[], yticks=[], xlabel="laid out from the travel times")
        return
    ax.set_aspect(aspect, adjustable="datalim")
    ax.ticklabel_format(useOffset=False)
    if instance.travel.geographic:
        ax.set(xlabel="longitude", ylabel="latitude")
