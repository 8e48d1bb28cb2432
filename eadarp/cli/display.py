"""Plans and verdicts in the terminal."""

from collections.abc import Mapping, Sequence

from eadarp.checker import Verdict
from eadarp.datasets.index import benchmark_name
from eadarp.datasets.records import case_of, record_news
from eadarp.formats.timetable import Call, calls, time_text
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.result import Result
from eadarp.terminal import print_grid, printable

MAX_TIMETABLE_REQUESTS = 300
MAX_LISTED = 50


def print_plan(instance: Instance, routes: Sequence[Route], causes: Mapping[int, str]) -> None:
    if instance.n_requests > MAX_TIMETABLE_REQUESTS:
        print("The timetable is too long to print; --export writes it.\n")
        routes = ()
    for route in routes:
        day = calls(instance, route)
        capacity = instance.battery[int(route.vehicle or 1) - 1] or 1.0
        title = day[0].vehicle if instance.names else f"Vehicle {day[0].vehicle}"
        rows = [_timetable_row(instance, call, capacity) for call in day]
        columns = ("Time", "Stop", "Place", "Aboard", "Battery")
        print_grid(title, columns, rows, (False, True, True, False, False))
    rows = [[instance.request_name(node - 1), cause] for node, cause in causes.items()]
    if rows:
        more = [f"... and {len(rows) - MAX_LISTED} more"] if len(rows) > MAX_LISTED else []
        print_grid("Not served", ("Request", "Cause"), rows[:MAX_LISTED], (True, True), more)


def _timetable_row(instance: Instance, call: Call, capacity: float) -> list[str]:
    what = f"{call.action} {call.request}".strip()
    if call.action == "charge":
        until, level = time_text(instance, call.leaves), call.battery_after / capacity
        what = f"charge until {until}, to {level:.0%}"
    battery = f"{call.battery / capacity:z.0%}"
    return [time_text(instance, call.starts), what, call.place, str(call.load), battery]


def _heading(instance: Instance) -> str:
    settings = instance.settings()
    return printable(f"{instance.name} (gamma={settings['gamma']}, n_as={settings['n_as']})")


def print_result(instance: Instance, result: Result) -> None:
    served, n = instance.n_requests - len(result.unserved), instance.n_requests
    stopped = ", interrupted" if result.interrupted else ""
    print(f"{_heading(instance)}: {result.status}, {served} of {n} requests served{stopped}")
    if result.cost is not None:
        parts = (
            f"travel time {result.travel_time:.2f}, excess ride time {result.excess_ride_time:.2f}"
        )
        print(f"cost {result.cost:.2f} ({parts}) in {result.cpu_seconds:.2f} s of CPU")
    if result.lower_bound is not None:
        gap = (
            f", gap {1 - result.lower_bound / result.cost:.2%}"
            if result.feasible and result.cost
            else ""
        )
        print(f"lower bound {result.lower_bound:.2f}{gap}")
    if result.status == "infeasible":
        print("It is proved that no plan serves everyone.")
    if result.note:
        print(result.note)
    if result.feasible and result.cost is not None:
        _announce_record(instance, result.cost)


def _announce_record(instance: Instance, cost: float) -> None:
    settings = {key: str(value) for key, value in instance.settings().items()}
    if not instance.names and (
        news := record_news(case_of(benchmark_name(instance), settings), cost)
    ):
        print(news)


def print_verdict(instance: Instance, verdict: Verdict) -> None:
    schedule = verdict.schedule
    word = "invalid" if verdict.violations else "valid" if verdict.feasible else "incomplete"
    print(f"{_heading(instance)}: the plan is {word}")
    for violation in verdict.violations[:MAX_LISTED]:
        print(printable(f"  {violation.describe(instance)}"))
    if schedule is None:
        return
    if schedule.unserved:
        names = (instance.request_name(node - 1) for node in schedule.unserved[:MAX_LISTED])
        print(printable(f"{len(schedule.unserved)} requests are not served: {', '.join(names)}"))
    parts = (
        f"travel time {schedule.travel_time:.2f}, excess ride time {schedule.excess_ride_time:.2f}"
    )
    print(f"cost {schedule.cost:.2f} with the best schedule for its stops ({parts})")
    if not verdict.violations and abs(verdict.cost - schedule.cost) >= 0.005:
        print(f"cost {verdict.cost:.2f} at its own times")
    if verdict.feasible:
        _announce_record(instance, schedule.cost)
