"""A broken rule and where it breaks."""

from dataclasses import dataclass

from eadarp.model.instance import Instance


@dataclass(frozen=True)
class Violation:
    rule: str
    detail: str
    vehicle: int | None = None  # all three are numbered from 1
    stop: int | None = None
    node: int | None = None

    def __str__(self) -> str:
        return self._text({"vehicle": self.vehicle, "stop": self.stop, "node": self.node})

    def describe(self, instance: Instance) -> str:
        """With the planner's names, where the instance has them."""
        if not instance.names:
            return str(self)
        vehicle, node = self.vehicle, self.node
        known = vehicle and 1 <= vehicle <= instance.n_vehicles
        parts: dict[str, object] = {"vehicle": vehicle}
        parts = {"": instance.vehicle_name(vehicle - 1)} if vehicle and known else parts
        parts["stop"] = self.stop
        if node and 1 <= node <= len(instance.service):
            return self._text(parts | {" ": instance.node_name(node - 1)})
        return self._text(parts | {"node": node})

    def _text(self, parts: dict[str, object]) -> str:
        named = (f"{name} {value}".strip() for name, value in parts.items() if value is not None)
        return ": ".join(filter(None, [self.rule, ", ".join(named), self.detail]))
