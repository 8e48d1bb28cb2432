"""Plan files: our JSON, and the two formats in which solutions have been published."""

import itertools
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eadarp.errors import InputError, require_number
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_number
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, PlanNames, Route, Stop, StopName
from eadarp.model.result import PLAN_FORMAT_VERSION, Result

MODEL_SETTINGS = ("gamma", "n_as", "travel_weight", "excess_weight")
FLEET_SETTINGS = (
    "fleet_size",
    "battery_capacity",
    "charging_rate",
    "max_wait_minutes",
    "max_early_minutes",
)
RULE_SETTINGS = ("park_unused", "vehicle_cost", "min_charge", "plugs")
INSTANCE_SETTINGS = MODEL_SETTINGS + FLEET_SETTINGS + RULE_SETTINGS
ARC_LIST_ROUNDING = 0.01  # its times have three decimals, and charging times add up


@dataclass(frozen=True)
class PlanFile:
    plan: Plan
    # The published formats number some nodes in their own way, which takes the instance to undo.
    renumber: Callable[[Instance, int], int] = lambda _, node: node

    def fitted_to(self, instance: Instance) -> Plan:
        def fit(route: Route) -> Route:
            stops = (replace(stop, node=self.renumber(instance, stop.node)) for stop in route.stops)
            return replace(route, stops=tuple(stops))

        return replace(self.plan, routes=tuple(map(fit, self.plan.routes)))


def read_plan(path: Path) -> PlanFile:
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except (RecursionError, ValueError):
            raise InputError(
                f"{path}: not a plan: too deeply nested or too long a number"
            ) from None
        return PlanFile(plan_from_object(content, str(path)))
    lines = [line.strip() for line in text.split("\n")]
    if any(line.startswith("Solution:") for line in lines):
        return PlanFile(_read_arc_list(path, lines), _station_copy)
    if any(re.match(r"=+ Vehicle", line) for line in lines):
        return PlanFile(_read_stop_list(path, lines), _last_dropoff)
    if re.fullmatch(r"[\d\s,]*\d[\d\s,]*", text, re.ASCII):
        routes = [_numbers(path, number, line) for number, line in enumerate(lines, 1) if line]
        return PlanFile(plan_from_object(routes, str(path)))
    raise InputError(
        f"{path}, line 1: neither a JSON plan, lines of node ids nor a published solution format"
    )


def plan_from_object(content: Any, source: str) -> Plan:
    """From a Result, its dictionary, or routes that are lists of node ids."""
    if isinstance(content, Result):
        content = content.to_dict()
    if isinstance(content, list | tuple | np.ndarray):
        content = {"routes": content}
    elif not isinstance(content, dict):
        kind = type(content).__name__
        raise InputError(f"{source}: expected routes as lists of node ids, or a plan, not {kind}")
    if isinstance(content.get("routes"), list | tuple | np.ndarray):
        content = content | {"routes": [_route_entry(route) for route in content["routes"]]}
    return plan_from_dict(content, source)


def _route_entry(route: Any) -> Any:
    if isinstance(route, Route):
        return {"vehicle": route.vehicle, "stops": [vars(stop) for stop in route.stops]}
    return {"stops": list(route)} if isinstance(route, list | tuple | np.ndarray) else route


def plan_from_dict(content: Any, source: str) -> Plan:
    if not isinstance(content, dict) or not isinstance(content.get("routes"), list):
        raise InputError(f"{source}: a plan needs a list named `routes`")
    version = content.get("format_version", PLAN_FORMAT_VERSION)
    require_number(f"{source}: format_version", version, whole=True)
    if version != PLAN_FORMAT_VERSION:
        raise InputError(
            f"{source}: format_version {version!r} is not known to this release, which reads "
            f"version {PLAN_FORMAT_VERSION}. Upgrade eadarp"
        )
    settings = content.get("settings") or {}
    if not isinstance(settings, dict):
        raise InputError(f"{source}: `settings` must be an object")
    routes = [
        _route(route, f"{source}, route {number}")
        for number, route in enumerate(content["routes"], 1)
    ]
    return Plan(
        routes=tuple(routes),
        stated_cost=_field(content, "cost", source),
        settings={key: settings[key] for key in INSTANCE_SETTINGS if settings.get(key) is not None},
        names=_names(content),
    )


def _names(content: dict[str, Any]) -> PlanNames | None:
    """None unless every vehicle and stop has its name, as after an edit by hand it may not."""
    try:
        routes = tuple(
            (
                route["name"],
                tuple(
                    StopName(s["action"], s["name"], s.get("booking", "")) for s in route["stops"]
                ),
            )
            for route in content["routes"]
        )
        carried = dict(content.get("carried") or {})
    except (KeyError, TypeError, ValueError):
        return None
    texts = [text for name, stops in routes for text in (name, *itertools.chain(*stops))]
    if not routes or not all(
        isinstance(text, str) for text in (*texts, *carried, *carried.values())
    ):
        return None
    return PlanNames(str(content.get("numbering")), routes, carried)


def _route(route: Any, where: str) -> Route:
    if not isinstance(route, dict) or not isinstance(route.get("stops"), list):
        raise InputError(f"{where}: needs to be a list of node ids, or to have one named `stops`")
    stops = []
    for number, stop in enumerate(route["stops"], 1):
        here = f"{where}, stop {number}"
        stop = stop if isinstance(stop, dict) else {"node": stop}
        require_number(f"{here}: node", stop.get("node"), -1e12, 1e12, whole=True)
        figures = (_field(stop, key, here) for key in ("start", "charge_time", "battery", "load"))
        stops.append(Stop(int(stop["node"]), *figures))
    if len({stop.start is None for stop in stops}) > 1:
        raise InputError(f"{where}: give `start` for every stop or for none")
    vehicle = _field(route, "vehicle", where)
    if vehicle is not None:
        require_number(f"{where}: vehicle", vehicle, whole=True)
    return Route(vehicle and int(vehicle), tuple(stops))


def _field(owner: dict[str, Any], key: str, where: str) -> Any:
    if owner.get(key) is not None:
        require_number(f"{where}: {key}", owner[key], -1e14, 1e14)
    return owner.get(key)


def _numbers(path: Path, number: int, line: str, count: int | None = None) -> list[float]:
    try:
        values = [parse_number(field) for field in re.findall(r"[^\s,;\[\]]+", line)]
    except ValueError as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    if not values or count not in (None, len(values)):
        raise InputError(f"{path}, line {number}: expected {count or 'some'} numbers")
    return values


def _read_arc_list(path: Path, lines: list[str]) -> Plan:
    """Bongiovanni et al.: a row per arc, i, j, T[i], T[j], ..., charging time at i."""

    def below(heading: str) -> list[float]:
        for index, line in enumerate(lines[:-1]):
            if line.startswith(heading):
                return _numbers(path, index + 2, lines[index + 1].split(";")[0])
        return []

    first = next(index for index, line in enumerate(lines) if line.startswith("Solution:")) + 1
    arcs: dict[int, tuple[int, float, float, float]] = {}
    for number, line in enumerate(lines[first:], first + 1):
        if line[:1].isalpha():
            break
        if line:
            origin, target, start, end, *_, charge = _numbers(path, number, line, 11)
            if origin in arcs:
                raise InputError(f"{path}, line {number}: two routes leave node {origin:g}")
            arcs[int(origin)] = int(target), start, end, charge
    targets, routes = {target for target, *_ in arcs.values()}, []
    for node in [origin for origin in arcs if origin not in targets]:
        stops, end = [], 0.0
        while node in arcs:
            target, start, end, charge = arcs.pop(node)
            stops.append(Stop(node, start, charge))
            node = target
        routes.append(Route(None, (*stops, Stop(node, end, 0.0))))
    if arcs:
        raise InputError(f"{path}: the arcs through node {next(iter(arcs))} form a cycle")

    settings: dict[str, Any] = {}
    if emptiness := below("Maximum battery emptiness"):
        settings["gamma"] = round(1 - emptiness[0], 6)
    counts, copies = below("Number of origin depots"), below("Recharging rates")
    if counts and counts[-1] >= 1 and copies:
        settings["n_as"] = max(1, round(len(copies) / counts[-1]))
    cost = below("Objective Value:")
    return Plan(
        tuple(routes),
        cost[0] if cost else None,
        settings,
        ARC_LIST_ROUNDING,
        capped_on_arrival=True,
    )


def _station_copy(instance: Instance, node: int) -> int:
    """Copies of the stations continue the ids."""
    stations = instance.stations.tolist()
    if stations and node > len(instance.service):
        return stations[(node - 1 - stations[0]) % len(stations)] + 1
    return node


def _read_stop_list(path: Path, lines: list[str]) -> Plan:
    """Honda Research Institute Europe: per vehicle, rows of node, time and charging time."""
    routes: list[list[Stop]] = []
    cost = None
    for number, line in enumerate(lines, 1):
        if line.startswith("="):
            routes.append([])
        elif line.startswith("#Objective value:"):
            (cost,) = _numbers(path, number, line.partition(":")[2], 1)
        elif line and routes and not line.startswith("#"):
            node, time, charge = _numbers(path, number, line, 3)
            routes[-1].append(Stop(int(node), time - charge, charge))  # stations list the end
    named = re.fullmatch(r"\d+-\d+-(0\.\d+)", path.stem)  # only the name tells γ
    settings = {"gamma": float(named[1])} if named else {}
    return Plan(tuple(Route(None, tuple(stops)) for stops in routes), cost, settings)


def _last_dropoff(instance: Instance, node: int) -> int:
    """Node 2n is written as 2n + 2."""
    return node - 2 if node == 2 * instance.n_requests + 2 else node
