"""A broken rule and where it breaks."""

from dataclasses import dataclass

from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance


@dataclass(frozen=True)
class Violation:
    rule: str
    detail: str
    vehicle: int | None = None  # all three are numbered from 1
    stop: int | None = None
    node: int | None = None

    def __str__(self) -> str:
        return self._text(_numbered("vehicle", self.vehicle), _numbered("node", self.node))

    def describe(self, instance: Instance) -> str:
        """Word it with the planner's names, where the instance has them."""
        vehicle, node = _numbered("vehicle", self.vehicle), _numbered("node", self.node)
        if instance.names and self.vehicle and 1 <= self.vehicle <= instance.n_vehicles:
            vehicle = instance.vehicle_name(self.vehicle - 1)
        if self.node and 1 <= self.node <= len(instance.service):
            node = instance.node_name(self.node - 1)
        return self._text(vehicle, node)

    def _text(self, vehicle: str, node: str) -> str:
        where = ", ".join(filter(None, [vehicle, _numbered("stop", self.stop), node]))
        return ": ".join(filter(None, [self.rule, where, self.detail]))


def _numbered(kind: str, number: int | None) -> str:
    return "" if number is None else f"{kind} {number}"


def window_setting(instance: Instance, node: int, is_late: bool) -> str:
    """A remark that names the setting behind that end of a rider's window, if one is."""
    n = instance.n_requests
    appointments = instance.details.appointments if instance.details else {}
    if is_late and node - n in appointments:
        time = instance.time_text(appointments[node - n])
        return f" (to be off by the appointment at {time}, less any appointment_margin_minutes)"
    wish = instance.wishes.item(node) if instance.names and instance.wishes is not None else 0
    if is_late and node < n and wish > 0:
        return " (max_wait_minutes)"
    if not is_late and n <= node < 2 * n and wish < 0:
        return " (max_early_minutes)"
    return ""


def power_text(instance: Instance, rate: float) -> str:
    return f"{rate * HOUR:.5g} kW" if instance.names else f"{rate:.5g} a minute"


def work_limit_text(instance: Instance, vehicle: int) -> str:
    longest = instance.minutes(instance.in_force.break_after.item(vehicle))
    return f"at most {longest} of work before and after it (break_after_minutes)"
