"""A broken rule and where it breaks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Violation:
    rule: str
    detail: str
    vehicle: int | None = None  # all three are numbered from 1
    stop: int | None = None
    node: int | None = None

    def __str__(self) -> str:
        parts = {"vehicle": self.vehicle, "stop": self.stop, "node": self.node}
        where = ", ".join(f"{name} {value}" for name, value in parts.items() if value is not None)
        return f"{self.rule}: {where}: {self.detail}" if where else f"{self.rule}: {self.detail}"
