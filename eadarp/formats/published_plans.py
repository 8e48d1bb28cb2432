"""The formats in which solutions have been published."""

import re
from pathlib import Path
from typing import Any

from eadarp.errors import InputError
from eadarp.formats.pdptw import DEPOT
from eadarp.formats.values import parse_number
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Stop

ARC_LIST_ROUNDING = 0.01  # its times have three decimals, and charging times add up
ROUTE_HEADING = re.compile(r"Route\s*#?\s*\d+\s*:", re.IGNORECASE)
ARC_FIELDS, STOP_FIELDS = 11, 3  # of a row


def numbers_on_line(path: Path, number: int, line: str, count: int | None = None) -> list[float]:
    try:
        values = [parse_number(field) for field in re.findall(r"[^\s,;\[\]]+", line)]
    except ValueError as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    if not values or count not in (None, len(values)):
        raise InputError(f"{path}, line {number}: expected {count or 'some'} numbers")
    return values


def read_arc_list(path: Path, lines: list[str]) -> Plan:
    """Read those of Bongiovanni et al.: rows of i, j, T[i], T[j], ..., charging time at i."""

    def below(heading: str) -> list[float]:
        for index, line in enumerate(lines[:-1]):
            if line.startswith(heading):
                return numbers_on_line(path, index + 2, lines[index + 1].split(";")[0])
        return []

    first = next(index for index, line in enumerate(lines) if line.startswith("Solution:")) + 1
    arcs: dict[int, tuple[int, float, float, float]] = {}
    for number, line in enumerate(lines[first:], first + 1):
        if line[:1].isalpha():
            break
        if line:
            origin, target, start, end, *_, charge = numbers_on_line(path, number, line, ARC_FIELDS)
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


def station_of_copy(instance: Instance, node: int) -> int:
    """Our id for a node of an arc list, in which copies of the stations continue the ids."""
    stations = instance.stations.tolist()
    if stations and node > len(instance.service):
        return stations[(node - 1 - stations[0]) % len(stations)] + 1
    return node


def read_stop_list(path: Path, lines: list[str]) -> Plan:
    """Read Honda Research Institute Europe's: per vehicle, rows of node, time and charging."""
    routes: list[list[Stop]] = []
    cost = None
    for number, line in enumerate(lines, 1):
        if line.startswith("="):
            routes.append([])
        elif line.startswith("#Objective value:"):
            (cost,) = numbers_on_line(path, number, line.partition(":")[2], 1)
        elif line and routes and not line.startswith("#"):
            node, time, charge = numbers_on_line(path, number, line, STOP_FIELDS)
            routes[-1].append(Stop(int(node), time - charge, charge))  # stations list the end
    named = re.fullmatch(r"\d+-\d+-(0\.\d+)", path.stem)  # only the name tells γ
    settings = {"gamma": float(named[1])} if named else {}
    return Plan(tuple(Route(None, tuple(stops)) for stops in routes), cost, settings)


def with_last_dropoff(instance: Instance, node: int) -> int:
    """Our id for a node of a stop list, in which node 2n is written as 2n + 2."""
    return node - 2 if node == 2 * instance.n_requests + 2 else node


def read_route_list(path: Path, lines: list[str]) -> Plan:
    """Read SINTEF's: lines like "Route 1 : 5 3 7 8", in the ids of the instance's file."""
    routes = []
    for number, line in enumerate(lines, 1):
        heading = ROUTE_HEADING.match(line)
        if heading and line[heading.end() :].strip():
            ids = numbers_on_line(path, number, line[heading.end() :])
            if any(each % 1 for each in ids):
                raise InputError(f"{path}, line {number}: node ids must be whole numbers")
            routes.append(Route(None, tuple(Stop(int(each)) for each in ids if each != DEPOT)))
    return Plan(tuple(routes))


def from_file_ids(path: Path, instance: Instance, plan: Plan) -> Plan:
    """Put a route list into our ids, and give each route the next vehicle and its depots."""
    if instance.file_ids is None or instance.battery.any():
        raise InputError(f"{path} is for a pickup-and-delivery file, unlike {instance.name}")
    if len(plan.routes) > instance.n_vehicles:
        raise InputError(f"{path}: {len(plan.routes)} routes for {instance.n_vehicles} vehicles")
    ours = {file_id: node for node, file_id in enumerate(instance.file_ids.tolist(), 1)}
    routes = []
    for route, vehicle, end in zip(
        plan.routes, instance.vehicles, instance.end_depots, strict=False
    ):
        if unknown := [node for node in route.nodes if node not in ours]:
            raise InputError(f"{path}: {instance.name} has no node {unknown[0]}")
        nodes = [vehicle.origin, *(ours[node] for node in route.nodes), end]
        routes.append(Route(None, tuple(map(Stop, nodes))))
    return Plan(tuple(routes))
