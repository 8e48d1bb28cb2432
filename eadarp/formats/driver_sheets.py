"""The drivers' sheets: one page of HTML that prints as a sheet per driver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

from eadarp.formats.charging import (
    NIGHT_COLUMNS,
    held_text,
    plug_text,
    unrestored_notices,
)
from eadarp.formats.html_page import filled_page
from eadarp.formats.itinerary import (
    ROUNDING,
    Entry,
    Itinerary,
    Span,
    distance_text,
    vehicle_heading,
)
from eadarp.formats.notices import Marks, Notice, left_out, pending_notices
from eadarp.formats.site_chart import site_charts
from eadarp.model.bill import Bill, Charging
from eadarp.model.calls import Call
from eadarp.model.clock import clock_and_day
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.revision import Revision
from eadarp.model.totals import hours_out, kilometres
from eadarp.model.wording import feature_names

SHORTEST_WAIT = 1  # minutes
_SAYS_NOTHING = ("", "-", "0", "no", "false", "n/a", "none")
_TASKS = {
    Action.START: "Leave the depot",
    Action.PICK_UP: "Pick up",
    Action.DROP_OFF: "Drop off",
    Action.CHARGE: "Charge",
    Action.END: "Back at the depot",
    Action.NO_SHOW: "Did not board:",
    Action.WAIT: "Wait",
    Action.WITHDRAWN: "Out of service",
}


class Note(NamedTuple):
    heading: str
    text: str


@dataclass
class Line:
    """One thing to do."""

    time: str
    task: str
    kind: str  # for its style
    who: str = ""
    remarks: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)  # of re-planning
    aboard: str = ""
    is_done: bool = False


@dataclass
class Halt:
    """All that is done at one place before driving on."""

    place: list[str]
    coordinates: str
    arrives: str  # if that is well before the first line
    lines: list[Line] = field(default_factory=list)


class Sheet(NamedTuple):
    vehicle: str
    notes: list[Note]
    summary: str
    short: list[Notice]
    taken_off: list[Notice]
    halts: list[Halt]
    first_to_do: Line | None  # if any is done
    overnight: str = ""  # for the last driver of the day


def sheets_page(
    instance: Instance,
    days: Sequence[Itinerary],
    causes: Mapping[int, str],
    revision: Revision,
    bill: Bill | None,
) -> bytes:
    marks = Marks(instance, revision)
    sheets = [_sheet(instance, day, marks) for day in days]
    last_shifts = {
        day.calls[0].vehicle.real_name: at for at, day in enumerate(days) if sheets[at].halts
    }
    for charging in bill.night if bill else []:
        if (at := last_shifts.pop(charging.vehicle, None)) is not None:
            sheets[at] = sheets[at]._replace(overnight=_overnight(charging, days[at].calls[-1]))
    template = files(__package__).joinpath("driver_sheets.html").read_text(encoding="utf-8")
    return filled_page(
        template,
        title=instance.name,
        date=instance.details.date if instance.details else "",
        revised=marks.heading,
        sheets=sheets,
        charts=site_charts(instance, bill),
        night_columns=NIGHT_COLUMNS,
        unrestored=unrestored_notices(bill),
        unserved=[Notice(each.who, each.cause) for each in left_out(instance, days, causes)],
        pending=pending_notices(instance),
        short=marks.short_of_energy(days),
        late=marks.late(),
        changes=marks.changes(),
    )


def _clock(instance: Instance, time: float) -> str:
    return clock_and_day(time) if instance.names else instance.time_text(time)


def _overnight(first: Charging, last_call: Call) -> str:
    if first.begins < last_call.ends + SHORTEST_WAIT:
        return f"Plug in for the night: {plug_text(first)}."
    return f"Do not plug in yet. Its turn is at {clock_and_day(first.begins)}: {plug_text(first)}."


def _counted(number: int, one: str, several: str) -> str:
    return f"{number} {one if number == 1 else several}"


def _sheet(instance: Instance, day: Itinerary, marks: Marks) -> Sheet:
    first = day.entries[0]
    if any(call.request or call.facts.drive or call.charge_time for call in day.calls):
        summary, halts = _summary(instance, day), _halts(instance, day, marks)
    else:
        state = "Out of service" if first.call.vehicle.withdrawn else "No trips"
        summary, halts = f"{state}. Stays at {first.where}.", []
    lines = [line for halt in halts for line in halt.lines]
    to_do = (line for before, line in pairwise(lines) if before.is_done and not line.is_done)
    return Sheet(
        vehicle=vehicle_heading(instance, day.calls),
        notes=_notes(instance, day.vehicle_cells),
        summary=summary,
        short=marks.short_of_energy([day]),
        taken_off=marks.taken_off(day),
        halts=halts,
        first_to_do=next(to_do, None),
    )


def _summary(instance: Instance, day: Itinerary) -> str:
    calls = day.calls
    if calls[0].vehicle.between_shifts:
        return "It charges at the depot between two shifts."
    trips = sum(call.action == Action.PICK_UP for call in calls)
    parts = [
        f"{_clock(instance, _time_of(calls[0]))} to {_clock(instance, calls[-1].starts)}",
        _counted(trips, "trip", "trips"),
    ]
    for entry in day.entries:
        if entry.pause:
            begins, ends = (_clock(instance, time) for time in entry.pause)
            aside = " (outside these hours)" if _is_off_duty(entry.pause, day) else ""
            parts.append(f"break {begins} to {ends}{aside}")
    summary = f"{', '.join(parts)}. Out for {hours_out([calls]):.1f} hours"
    driven = kilometres([calls])
    return summary + (f", {distance_text(driven)}." if driven else ".")


def _time_of(call: Call) -> float:
    return call.leaves if call.action == Action.START and not call.charge_time else call.starts


def _is_off_duty(pause: Span, day: Itinerary) -> bool:
    """Tell whether the break is before or after the day, where a line would read as a duty."""
    hours = Span(_time_of(day.entries[0].call), day.entries[-1].call.starts)
    return pause.overlap(hours) <= ROUNDING


def _halts(instance: Instance, day: Itinerary, marks: Marks) -> list[Halt]:
    halts: list[Halt] = []
    before: Entry | None = None
    wheelchairs = 0
    for entry in day.entries:
        call = entry.call
        if not entry.is_listed:
            continue
        if before is None or call.facts.drive or entry.where != before.where:
            if before and (onward := _onward_line(instance, before.call, marks)):
                onward.is_done &= call.stop.is_past
                halts[-1].lines.append(onward)
            halts.append(_new_halt(instance, entry, has_driven=bool(call.facts.drive)))
        boarding = call.load - (before.call.load if before else 0)
        own_wheelchairs = 0
        if entry.request is not None and boarding:
            own_wheelchairs = instance.in_force.wheelchairs.item(entry.request)
        wheelchairs += own_wheelchairs if boarding > 0 else -own_wheelchairs
        line = _line(instance, entry, abs(boarding), own_wheelchairs)
        line.is_done = marks.is_done(entry)
        line.marks = [*filter(None, [marks.change_at(entry)]), *marks.lateness_at(entry)]
        if call.action == Action.WITHDRAWN:
            line.marks += [f"stranded here: {pickup.who}" for pickup in day.left_aboard]
        line.aboard = str(call.load)
        if call.load and wheelchairs:
            line.aboard += f" ({wheelchairs} WC)"
        lines = [line]
        if entry.pause and not _is_off_duty(entry.pause, day):
            is_first = entry.pause.begins < _time_of(call) - SHORTEST_WAIT / 2
            pause = _break_line(instance, entry)
            pause.is_done = marks.has_passed(entry.pause.ends) or (is_first and line.is_done)
            lines.insert(0 if is_first else 1, pause)
        halts[-1].lines += lines
        before = entry
    return halts


def _onward_line(instance: Instance, call: Call, marks: Marks) -> Line | None:
    """Say when to leave, if the vehicle stands there after its last task."""
    stands = call.leaves - _time_of(call) - call.facts.service - call.facts.halt
    if stands < SHORTEST_WAIT:
        return None
    is_done = marks.has_passed(call.leaves)
    return Line(_clock(instance, call.leaves), "Drive on", "onward", is_done=is_done)


def _new_halt(instance: Instance, entry: Entry, has_driven: bool) -> Halt:
    is_early = has_driven and entry.wait_before >= SHORTEST_WAIT
    needs_coordinates = not entry.address and (instance.travel.geographic or not entry.place_lines)
    return Halt(
        place=entry.place_lines,
        coordinates=entry.coordinates if needs_coordinates else "",
        arrives=_clock(instance, entry.call.arrives) if is_early else "",
    )


def _line(instance: Instance, entry: Entry, people: int, wheelchairs: int) -> Line:
    call = entry.call
    line = Line(_clock(instance, _time_of(call)), _TASKS[call.action], call.action.name.lower())
    line.notes = _notes(instance, entry.place_cells)
    if call.request:
        line.who = entry.who if instance.names else f"request {entry.who}"
        line.notes = _request_notes(instance, entry)
        if people > 1:
            line.remarks.append(f"{people} people")
        if wheelchairs:
            line.remarks.append(_counted(wheelchairs, "wheelchair", "wheelchairs"))
        if entry.appointment is not None:
            line.remarks.append(f"appointment at {_clock(instance, entry.appointment)}")
    if call.charge_time:
        capacity = call.vehicle.battery_capacity or 1
        line.task, line.kind = (
            f"Charge{held_text(call.stop.power)} until {_clock(instance, call.ends)}",
            "charge",
        )
        levels = f"from {call.battery / capacity:z.0%} to {call.battery_after / capacity:.0%}"
        line.remarks.append(levels)
    elif call.action == Action.CHARGE or entry.is_passing:
        line.task, line.kind = "Pass by", "wait"
    return line


def _break_line(instance: Instance, entry: Entry) -> Line:
    assert entry.pause
    begins, ends = (_clock(instance, time) for time in entry.pause)
    return Line(begins, f"Break until {ends}", "break", remarks=[f"{entry.pause.minutes:g} min"])


def _request_notes(instance: Instance, entry: Entry) -> list[Note]:
    notes = _notes(instance, entry.request_cells)
    if entry.request is None:
        return notes
    needs = feature_names(instance, instance.in_force.needs[entry.request])
    return [Note("needs", ", ".join(needs)), *notes] if needs else notes


def _notes(instance: Instance, cells: Mapping[str, str]) -> list[Note]:
    """Return the cells that drivers may see, as far as they say something."""
    allowed = instance.details.sheet_columns if instance.details else ()
    return [
        Note(heading.replace("_", " "), text)
        for heading, text in cells.items()
        if heading in allowed and text.casefold() not in _SAYS_NOTHING
    ]
