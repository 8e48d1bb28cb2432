"""Results and verdicts in the terminal."""

from collections.abc import Mapping, Sequence

from eadarp.checker.verdict import COST_ROUNDING, Verdict
from eadarp.cli.timetable import MAX_LISTED, hours_and_distance
from eadarp.datasets.index import FleetFile, benchmark_name
from eadarp.datasets.records import (
    best_fleet,
    case_of,
    fleet_news,
    length_gap,
    record_news,
    record_of,
)
from eadarp.formats.charging import bill_sentences, unrestored_text
from eadarp.formats.itinerary import rider_and_request, who_of
from eadarp.formats.notices import late_text
from eadarp.model.bill import Bill
from eadarp.model.calls import Days, calls
from eadarp.model.describing import described_routes
from eadarp.model.facts import Limit, Overrun
from eadarp.model.instance import Instance
from eadarp.model.plan import PlanNames, Route
from eadarp.model.result import Result, is_closed
from eadarp.model.totals import cost_parts, serves_anyone
from eadarp.night.billing import bill_of
from eadarp.solvers.replan.older_plans import served_without_record
from eadarp.terminal import print_grid, print_paragraphs, printable


def _listed(instance: Instance, pickups: Sequence[int]) -> str:
    return ", ".join(who_of(instance, node - 1) for node in pickups[:MAX_LISTED])


def print_changes(instance: Instance, result: Result) -> None:
    if result.changes is None:
        return

    def ride(vehicle: str | None, pickup: float | None) -> str:
        time = None if pickup is None else instance.time_text(pickup)
        return ", ".join(filter(None, [vehicle, time]))

    rows = []
    for each in result.changes:
        both = each.pickup is not None and each.old_pickup is not None
        shift = f"{(each.pickup or 0) - (each.old_pickup or 0):+z.0f} min" if both else ""
        was, now = ride(each.old_vehicle, each.old_pickup), ride(each.vehicle, each.pickup)
        rows.append([rider_and_request(each.rider, each.request), each.change, was, now, shift])
    if rows:
        columns = ("Request", "Change", "Was", "Is", "Pickup")
        print_grid("Changes", columns, rows, (True, True, True, True, False))
    else:
        print("No rider's vehicle or pickup time has changed.\n")
    print_carried(result.names, result.routes)


def print_carried(names: PlanNames | None, routes: Sequence[Route]) -> None:
    carried = served_without_record(names, routes).items()
    if listed := [f"{request} ({vehicle})" for request, vehicle in carried]:
        text = "Served by vehicles that have left the fleet, and not in the cost"
        print_paragraphs([f"{text}: {', '.join(listed)}"])


def print_overruns(instance: Instance, overruns: Sequence[Overrun]) -> None:
    """List who is late, and which vehicle is short of energy."""
    late, short = [], []
    for each in overruns:
        if each.limit == Limit.BATTERY:
            short.append([each.name, instance.energy(each.amount)])
        else:
            late.append([rider_and_request(each.rider, each.name), late_text(each)])
    if late:
        print_grid("Late", ("Who", "By"), late, (True, True))
    if short:
        print_grid("Short of energy", ("Vehicle", "By"), short, (True, True))


def _heading(instance: Instance) -> str:
    settings = instance.settings()
    if not instance.n_vehicles:
        return printable(instance.name)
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
        _print_cost_parts(result.cost_parts)
    if "p95_decision_ms" in result.statistics:
        print(_on_live_day(result.statistics))
    if "tries_removal" in result.statistics:
        _print_operators(result.statistics)
    if result.lower_bound is not None:
        print(f"lower bound {result.lower_bound:.2f}{_gap_text(result, result.lower_bound)}")
    if result.status == "infeasible":
        print("It is proved that no plan serves everyone.")
    _print_unrestored(result.bill)
    if result.note:
        print_paragraphs([result.note])
    if result.feasible and result.cost is not None:
        _announce_record(instance, result.cost, [calls(route) for route in result.routes])


def _print_unrestored(bill: Bill | None) -> None:
    if text := unrestored_text(bill):
        print_paragraphs([text])


def _print_cost_parts(parts: Mapping[str, float]) -> None:
    if parts:
        terms = (f"{name.replace('_', ' ')} {amount:z.2f}" for name, amount in parts.items())
        print(f"  = {' + '.join(terms)}")


def _print_operators(figures: dict[str, float]) -> None:
    names = [key.removeprefix("tries_") for key in figures if key.startswith("tries_")]
    kinds = "tries", "gains"
    rows = [[name, *(f"{figures[f'{kind}_{name}']:,}" for kind in kinds)] for name in names]
    print_grid("Operators", ("Operator", "Tries", "Gains"), rows, (True, False, False))


def _on_live_day(figures: dict[str, float]) -> str:
    decisions = f"95% of decisions within {figures['p95_decision_ms']:.1f} ms"
    if "mean_wait" not in figures:
        return decisions
    return (
        f"mean wait {figures['mean_wait']:.1f}, 95% within {figures['p95_wait']:.1f}; {decisions}"
    )


def _announce_record(instance: Instance, cost: float, days: Days) -> None:
    if instance.names:
        return
    settings = {key: str(value).removesuffix(".0") for key, value in instance.settings().items()}
    case = case_of(benchmark_name(instance), settings)
    if best := best_fleet(case):
        length = sum(call.facts.drive for day in days for call in day)
        print(_beside_best_fleet(best, sum(map(serves_anyone, days)), length))
    elif news := record_news(case, cost):
        print(news)
    elif record := record_of(case):
        kind = (
            "the optimum" if is_closed(record.best_known, record.bound) else "the best known cost"
        )
        print(f"{cost / record.best_beside(cost) - 1:z.2%} above {kind}, {record.best_known:.2f}")


def _beside_best_fleet(best: FleetFile, vehicles: int, length: float) -> str:
    if news := fleet_news(best, vehicles, length):
        return news
    gap = length_gap(best, vehicles, length)
    difference = (
        f"{vehicles - best.vehicles} more" if gap is None else f"as many, {gap:z.2f}% longer"
    )
    return (
        f"{vehicles} vehicles and length {length:.2f}, where the best known plan has "
        f"{best.vehicles} and {best.length:.2f}: {difference}"
    )


def print_verdict(instance: Instance, verdict: Verdict) -> None:
    schedule = verdict.schedule
    word = "invalid" if verdict.violations else "valid" if verdict.feasible else "incomplete"
    print(f"{_heading(instance)}: the plan is {word}")
    for violation in verdict.violations[:MAX_LISTED]:
        print(printable(f"  {violation.describe(instance)}"))
    if schedule is None:
        return
    if schedule.unserved:
        count = len(schedule.unserved)
        subject = "1 request is" if count == 1 else f"{count} requests are"
        print(printable(f"{subject} not served: {_listed(instance, schedule.unserved)}"))
    if schedule.stranded:
        names = _listed(instance, schedule.stranded)
        print(printable(f"Of those, stranded by a vehicle that has left: {names}"))
    if not verdict.violations:
        print_overruns(instance, schedule.overruns)
    parts = (
        f"travel time {schedule.travel_time:.2f}, excess ride time {schedule.excess_ride_time:.2f}"
    )
    times = "with the best schedule for its stops"
    if schedule is verdict.as_timed:
        times = "at its own times"
    print(f"cost {schedule.cost:.2f} {times} ({parts})")
    if verdict.violations:
        return
    if abs(verdict.cost - schedule.cost) >= COST_ROUNDING:
        print(f"cost {verdict.cost:.2f} at its own times")
    routes = described_routes(instance, verdict.routes)
    days, bill = [calls(route) for route in routes], bill_of(instance, routes)
    _print_cost_parts(cost_parts(instance, days, bill))
    sentences = hours_and_distance(days).capitalize(), *bill_sentences(instance, bill)
    print_paragraphs([". ".join(sentences) + "."])
    _print_unrestored(bill)
    if verdict.feasible:
        _announce_record(instance, schedule.cost, days)


def _gap_text(result: Result, bound: float) -> str:
    """Word the gap. Where the bound covers the vehicles' cost, also give it for the rest alone."""
    if not (result.feasible and result.cost):
        return ""
    text, vehicles = f", gap {1 - bound / result.cost:.2%}", result.cost_parts.get("vehicles", 0.0)
    if 0 < vehicles < min(bound, result.cost):
        of_rest = (result.cost - bound) / (result.cost - vehicles)
        text += f" ({of_rest:.2%} of the cost without vehicles)"
    return text
