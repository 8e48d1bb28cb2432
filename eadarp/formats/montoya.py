"""The VRP-REP files of Montoya et al. (2017): deliveries by vans that charge along curves."""

import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from eadarp.errors import InputError, suggestion
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_number, shorten
from eadarp.model import limits
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.model.rules import Rules
from eadarp.model.tariff import step_table
from eadarp.model.travel import Travel

SUFFIX = ".xml"
DEPOT, CUSTOMER, STATION = NODE_TYPES = ("0", "1", "2")
WH_PER_KWH = 1000
SMALLEST = 1e-3  # for a speed, a battery or a day
RATE_ROUNDING = 1e-9  # by which a straight stretch may seem to get faster at a breakpoint
FULL_DECIMALS = 6  # with fewer, a file asks for distances to be rounded
ID_DIGITS = 18  # which fit an array of integers
UNKNOWN_RULES = ("tw", "quantity", "capacity", "link", "max_travel_distance")

Curve = list[tuple[float, float]]  # from each share of the battery on, the kWh a minute


class _Node(NamedTuple):
    id: int
    type: str
    point: tuple[float, float]
    element: Element


def read_montoya(path: Path, name: str) -> Instance:
    """Read such a file. Its hours and Wh become minutes and kWh, but the cost stays in hours."""
    text = read_text(path)
    try:
        return _instance(ElementTree.fromstring(text), name)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _instance(root: Element, name: str) -> Instance:
    _refuse_other_problems(root)
    nodes = _nodes(root)
    van = _only(root, "fleet/vehicle_profile", "the file")
    depot = _depot(nodes, van)
    service = _service_minutes(root, nodes)
    customers = [node for node in nodes if node.type == CUSTOMER]
    stations = [node for node in nodes if node.type == STATION]
    for kind, count, most in (
        ("customers", len(customers), limits.MAX_VEHICLES),  # each may need a vehicle
        ("stations", len(stations), limits.MAX_STATIONS - 1),
    ):
        if count > most:
            raise InputError(f"{count:,} {kind}: the limit is {most:,}")
    longest = HOUR * _number(van, "max_travel_time", "the vehicle", SMALLEST)
    speed = _number(van, "speed_factor", "the vehicle", SMALLEST) / HOUR
    consumption = _number(van, "custom/consumption_rate", "the vehicle") / WH_PER_KWH
    battery = _number(van, "custom/battery_capacity", "the vehicle", SMALLEST) / WH_PER_KWH
    curves = _curves(van, battery)
    fastest = max(curves.values(), key=lambda curve: curve[0][1])
    station_curves = [*(_curve_of(station, curves) for station in stations), fastest]
    rates = np.array([curve[0][1] for curve in station_curves])

    n = len(customers)
    ordered = [*customers, *customers, *[depot] * (2 * n), *stations, depot]
    origins = 2 * n + np.arange(n)
    latest = np.full(len(ordered), longest)
    latest[origins] = 0.0
    return Instance(
        name=name,
        travel=Travel(np.array([node.point for node in ordered]), pace=1 / speed),
        service=np.pad([service[node.id] for node in customers], (0, len(ordered) - n)),
        load=np.pad(np.repeat([1, -1], n), (0, len(ordered) - 2 * n)),
        earliest=np.zeros(len(ordered)),
        latest=latest,
        max_ride=np.full(n, longest),
        origins=origins,
        seats=np.full(n, 1),
        initial_charge=np.full(n, battery),
        battery=np.full(n, battery),
        gamma=np.zeros(n),
        destinations=origins + n,
        stations=np.arange(4 * n, len(ordered)),
        charging_rate=float(rates.max()),
        discharge_rate=consumption * speed,
        travel_weight=0.0,
        excess_weight=0.0,
        n_as=math.inf,
        rules=Rules(
            cost_per_hour=np.ones(n),
            park_unused=np.full(n, True),
            unpaid_service=np.full(1, True),
            charging_rate=rates,
            station_curve=step_table(station_curves),
        ),
        file_ids=np.array([node.id for node in ordered], np.int64),
    )


def _refuse_other_problems(root: Element) -> None:
    """VRP-REP holds many problems. To pass over a rule would be to solve another one."""
    if root.find("fleet/vehicle_profile/custom/charging_functions") is None:
        raise InputError(
            "an XML file must be in the VRP-REP format of Montoya et al., "
            "with <charging_functions> in its <vehicle_profile>"
        )
    for tag in UNKNOWN_RULES:
        if root.find(f".//{tag}") is not None:
            raise InputError(f"<{tag}> is no part of the problem of Montoya et al.")
    if root.find("network/euclidean") is None:
        raise InputError("the network must be <euclidean>")
    if root.find("network/decimals") is not None:
        _number(root, "network/decimals", "the network", FULL_DECIMALS)


def _nodes(root: Element) -> list[_Node]:
    nodes: dict[int, _Node] = {}
    for element in root.iterfind("network/nodes/node"):
        number, kind = _id(element.get("id"), "a node's id"), element.get("type")
        owner = f"node {number}"
        if number in nodes:
            raise InputError(f"{owner} is listed twice")
        if kind not in NODE_TYPES:
            raise InputError(f"the type of {owner} must be 0 (depot), 1 (customer) or 2 (station)")
        x, y = (_number(element, axis, owner, -math.inf) for axis in ("cx", "cy"))
        nodes[number] = _Node(number, kind, (x, y), element)
    return list(nodes.values())


def _depot(nodes: list[_Node], van: Element) -> _Node:
    depots = [node for node in nodes if node.type == DEPOT]
    if len(depots) != 1:
        raise InputError(f"expected one depot (a node of type 0), found {len(depots)}")
    for tag in ("departure_node", "arrival_node"):
        if any(_id(each.text, f"<{tag}>") != depots[0].id for each in van.iterfind(tag)):
            raise InputError(f"<{tag}> must be the depot, node {depots[0].id}")
    return depots[0]


def _service_minutes(root: Element, nodes: list[_Node]) -> dict[int, float]:
    """By the id of each customer's node."""
    customers = {node.id for node in nodes if node.type == CUSTOMER}
    minutes: dict[int, float] = {}
    for request in root.iterfind("requests/request"):
        node = _id(request.get("node"), "a request's node")
        if node not in customers:
            raise InputError(f"node {node} has a request, but is no customer (a node of type 1)")
        if node in minutes:
            raise InputError(f"node {node} has two requests")
        minutes[node] = HOUR * _number(request, "service_time", f"the request of node {node}")
    if without := customers - minutes.keys():
        raise InputError(f"node {min(without)} is a customer, but has no request")
    if not minutes:
        raise InputError("there is no customer")
    return minutes


def _curves(van: Element, battery: float) -> dict[str, Curve]:
    """By the type of station."""
    curves: dict[str, Curve] = {}
    for function in van.iterfind("custom/charging_functions/function"):
        kind = function.get("cs_type", "").strip()
        owner = f"the charging function {shorten(kind)!r}"
        if kind in curves:
            raise InputError(f"{owner} is listed twice")
        curves[kind] = _curve(function, owner, battery)
    if not curves:
        raise InputError("<charging_functions> has no <function>")
    return curves


def _curve(function: Element, owner: str, battery: float) -> Curve:
    points = [
        (
            _number(point, "battery_level", f"a breakpoint of {owner}") / WH_PER_KWH,
            _number(point, "charging_time", f"a breakpoint of {owner}") * HOUR,
        )
        for point in function.iterfind("breakpoint")
    ]
    if not points or points[0] != (0, 0) or points[-1][0] != battery:
        raise InputError(f"{owner} must go from an empty battery at time 0 to a full one")
    curve: Curve = []
    for (level, time), (next_level, next_time) in pairwise(points):
        if next_level <= level or next_time <= time:
            raise InputError(f"in {owner}, levels and times must rise at each breakpoint")
        rate = (next_level - level) / (next_time - time)
        if curve and rate > curve[-1][1] * (1 + RATE_ROUNDING):
            raise InputError(f"{owner} gets faster at {level * WH_PER_KWH:g}; it may only slow")
        curve.append((level / battery, rate))
    return curve


def _curve_of(station: _Node, curves: dict[str, Curve]) -> Curve:
    kind = (_only(station.element, "custom/cs_type", f"node {station.id}").text or "").strip()
    if kind not in curves:
        raise InputError(
            f"node {station.id} is of the type {shorten(kind)!r}, which has no charging function. "
            + suggestion(kind, curves)
        )
    return curves[kind]


def _only(parent: Element, path: str, owner: str) -> Element:
    found = parent.findall(path)
    if len(found) != 1:
        raise InputError(f"{owner} needs one <{path.rpartition('/')[2]}>, and has {len(found)}")
    return found[0]


def _number(parent: Element, path: str, owner: str, least: float = 0.0) -> float:
    element = _only(parent, path, owner)
    try:
        value = parse_number(element.text or "")
    except ValueError as error:
        raise InputError(f"<{element.tag}> of {owner}: {error}") from None
    if value < least:
        raise InputError(f"<{element.tag}> of {owner} must be at least {least:g}, not {value:g}")
    return value


def _id(text: str | None, what: str) -> int:
    digits = (text or "").strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) <= ID_DIGITS):
        raise InputError(f"{what} must be a whole number, not {shorten(digits)!r}")
    return int(digits)
