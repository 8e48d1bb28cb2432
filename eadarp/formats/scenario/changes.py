"""What-if values that replace a scenario's own while it is read."""

import math
from dataclasses import dataclass
from typing import Any

from eadarp.errors import require_number
from eadarp.model.limits import MAX_MAGNITUDE, MAX_VEHICLES

SMALLEST_POSITIVE = 1e-3  # for a speed, a rate or a capacity


@dataclass(frozen=True)
class Changes:
    fleet_size: int | None = None
    battery_capacity: float | None = None
    charging_rate: float | None = None
    max_wait_minutes: float | str | None = None
    max_early_minutes: float | str | None = None
    consumption: float | None = None  # kWh/100km
    date: str | None = None
    demand_seed: int | None = None
    demand_scale: float | None = None

    def __post_init__(self) -> None:
        for key, value in self.given().items():
            if key == "fleet_size":
                require_number(key, value, 1, MAX_VEHICLES, whole=True)
            elif key == "demand_seed":
                require_number(key, value, whole=True)
            elif key.endswith("minutes"):
                if value != "inf":
                    require_number(f"{key} (unless inf)", value, 0, MAX_MAGNITUDE)
            elif key != "date":
                require_number(key, value, SMALLEST_POSITIVE, MAX_MAGNITUDE)

    def given(self) -> dict[str, Any]:
        """Return them ready for JSON."""
        values = {key: value for key, value in vars(self).items() if value is not None}
        return {key: "inf" if value == math.inf else value for key, value in values.items()}
