"""Reads our own plan format, of any version. docs/formats.md describes it."""

from typing import Any

from eadarp.errors import InputError, require_number
from eadarp.formats.settings_names import INSTANCE_SETTINGS
from eadarp.model.entries import FACT_AMOUNTS, FACT_TEXTS, STOP_FIGURES
from eadarp.model.facts import Action, Limit, Overrun, Place, StopFacts, VehicleFacts
from eadarp.model.plan import Plan, PlanNames, Route, Stop
from eadarp.model.result import PLAN_FORMAT_VERSION
from eadarp.model.revision import Change, HeldReturn

LARGEST_ID, LARGEST_FIGURE = 1e12, 1e14
VEHICLE_AMOUNTS = ("battery_capacity", "vehicle_cost", "cost_per_km", "cost_per_hour")
STOP_AMOUNTS = ("drive", "corrected", *FACT_AMOUNTS)
Entry = dict[str, Any]


def plan_from_dict(content: Entry, source: str) -> Plan:
    if not isinstance(content.get("routes"), list):
        raise InputError(f"{source}: a plan needs a list named `routes`")
    version = content.get("format_version", PLAN_FORMAT_VERSION)
    require_number(f"{source}: format_version", version, whole=True)
    if not 1 <= version <= PLAN_FORMAT_VERSION:
        raise InputError(
            f"{source}: format_version {version!r} is not known to this release, which reads "
            f"versions up to {PLAN_FORMAT_VERSION}. Upgrade eadarp"
        )
    settings = content.get("settings") or {}
    if not isinstance(settings, dict):
        raise InputError(f"{source}: `settings` must be an object")
    routes = tuple(
        _route(route, f"{source}, route {number}")
        for number, route in enumerate(content["routes"], 1)
    )
    now = _number(content, "now", source)
    if now is None and any(stop.is_past for route in routes for stop in route.stops):
        now = _number(settings, "now", f"{source}: settings")  # where version 2 has it
    return Plan(
        routes=routes,
        stated_cost=_number(content, "cost", source),
        settings={key: settings[key] for key in INSTANCE_SETTINGS if settings.get(key) is not None},
        names=_names(content, routes),
        made_for=_text(settings, "instance"),
        stated_travel_time=_number(content, "travel_time", source),
        now=now,
        overruns=() if now is None else _overruns(content, source),
        changes=_changes(content, source),
        held=_held(content, source),
        version=int(version),
        fingerprint=_text(content, "fingerprint"),
    )


def _names(content: Entry, routes: tuple[Route, ...]) -> PlanNames | None:
    """None unless every vehicle and stop has its name, as after an edit by hand it may not."""
    carried = content.get("carried") or {}
    if not isinstance(carried, dict) or not all(isinstance(name, str) for name in carried.values()):
        return None
    named = all(route.facts and all(stop.facts for stop in route.stops) for route in routes)
    return PlanNames(str(content.get("numbering")), carried) if routes and named else None


def _route(entry: Any, where: str) -> Route:
    if not isinstance(entry, dict) or not isinstance(entry.get("stops"), list):
        raise InputError(f"{where}: needs to be a list of node ids, or to have one named `stops`")
    stops = tuple(
        _stop(stop, f"{where}, stop {number}") for number, stop in enumerate(entry["stops"], 1)
    )
    if len({stop.start is None for stop in stops}) > 1:
        raise InputError(f"{where}: give `start` for every stop or for none")
    vehicle = _number(entry, "vehicle", where)
    if vehicle is not None:
        require_number(f"{where}: vehicle", vehicle, whole=True)
        vehicle = int(vehicle)
    name = _text(entry, "name")
    if name is None:
        return Route(vehicle, stops)
    amounts = {key: _number(entry, key, where) or 0.0 for key in VEHICLE_AMOUNTS}
    facts = VehicleFacts(
        name,
        withdrawn=entry.get("withdrawn") is True,
        initial_charge=_number(entry, "initial_charge", where),
        shift_of=_text(entry, "shift_of") or "",
        between_shifts=entry.get("between_shifts") is True,
        **amounts,
    )
    return Route(vehicle, stops, facts)


def _stop(entry: Any, where: str) -> Stop:
    if not isinstance(entry, dict):
        entry = {"node": entry}
    require_number(f"{where}: node", entry.get("node"), -LARGEST_ID, LARGEST_ID, whole=True)
    start, charge_time, battery, load = (_number(entry, key, where) for key in STOP_FIGURES)
    facts = _stop_facts(entry, where)
    if facts and facts.past and None in (start, battery, load, facts.leaves):
        raise InputError(f"{where}: a past stop needs `start`, `leaves`, `battery` and `load`")
    power = entry.get("power")
    if power is not None:
        require_number(f"{where}: power", power, 0, LARGEST_FIGURE)
    return Stop(int(entry["node"]), start, charge_time, battery, load, facts, power)


def _stop_facts(entry: Entry, where: str) -> StopFacts | None:
    action, name = _text(entry, "action"), _text(entry, "name")
    if entry.get("past") not in (None, True, False):
        raise InputError(f"{where}: `past` must be true or false")
    if action not in tuple(Action) or name is None:
        if entry.get("past"):
            actions = ", ".join(Action)
            raise InputError(f"{where}: a past stop needs a `name`, and an `action` of: {actions}")
        return None
    amounts: Entry = {key: _number(entry, key, where) or 0.0 for key in STOP_AMOUNTS}
    texts: Entry = {key: _text(entry, key) or "" for key in FACT_TEXTS}
    return StopFacts(
        action=Action(str(action)),
        name=name,
        appointment=_number(entry, "appointment", where),
        place=_place(entry, where),
        past=bool(entry.get("past")),
        leaves=_number(entry, "leaves", where),
        break_starts=_number(entry, "break_starts", where),
        distance=_number(entry, "distance", where),
        price=_number(entry, "price", where),
        file_id=None,  # the instance knows it
        **texts,
        **amounts,
    )


def _place(entry: Entry, where: str) -> Place | None:
    name, point = _text(entry, "place"), entry.get("point")
    if point is not None:
        if not isinstance(point, list | tuple) or len(point) != 2:
            raise InputError(f"{where}: `point` must be two numbers")
        for value in point:
            require_number(f"{where}: point", value, -LARGEST_FIGURE, LARGEST_FIGURE)
        point = float(point[0]), float(point[1])
    return None if name is None else Place(name, point, _text(entry, "matrix_place"))


def _overruns(content: Entry, source: str) -> tuple[Overrun, ...]:
    try:
        late = [(e["name"], Limit(e["limit"]), e["minutes"]) for e in content.get("late") or ()]
        short = [(e["name"], Limit.BATTERY, e["energy"]) for e in content.get("short") or ()]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{source}: `late` or `short` is not as docs/formats.md says") from None
    for name, _, amount in late + short:
        require_number(f"{source}: `late` or `short` of {name}", amount, 0, LARGEST_FIGURE)
    return tuple(Overrun(str(name), limit, float(amount)) for name, limit, amount in late + short)


def _changes(content: Entry, source: str) -> tuple[Change, ...] | None:
    if content.get("changes") is None:
        return None
    return tuple(
        Change(
            request=entry["request"],
            change=entry["change"],
            old_vehicle=_text(entry, "old_vehicle"),
            old_pickup=_number(entry, "old_pickup", f"{source}: changes"),
            vehicle=_text(entry, "vehicle"),
            pickup=_number(entry, "pickup", f"{source}: changes"),
            rider=_text(entry, "rider") or "",
        )
        for entry in _listed(content, "changes", ("request", "change"), source)
    )


def _held(content: Entry, source: str) -> tuple[HeldReturn, ...]:
    return tuple(
        HeldReturn(entry["request"], entry["trip_out"], _text(entry, "rider") or "")
        for entry in _listed(content, "held", ("request", "trip_out"), source)
    )


def _listed(content: Entry, key: str, texts: tuple[str, ...], source: str) -> list[Entry]:
    """A list of objects, each of which must have these texts."""
    entries = content.get(key) or []
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and _text(entry, text) is not None
        for entry in entries
        for text in texts
    ):
        raise InputError(f"{source}: `{key}` is not as docs/formats.md says")
    return entries


def _number(entry: Entry, key: str, where: str) -> Any:
    if entry.get(key) is not None:
        require_number(f"{where}: {key}", entry[key], -LARGEST_FIGURE, LARGEST_FIGURE)
    return entry.get(key)


def _text(entry: Entry, key: str) -> str | None:
    value = entry.get(key)
    return value if isinstance(value, str) else None
