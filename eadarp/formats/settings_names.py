"""The names of the values that a caller may set in place of an instance's own."""

from collections.abc import Mapping
from typing import Any

MODEL_SETTINGS = ("gamma", "n_as", "travel_weight", "excess_weight")
DAY_SETTINGS = ("date", "demand_seed", "demand_scale")  # which say whose trips the day has
FLEET_SETTINGS = (
    "fleet_size",
    "battery_capacity",
    "charging_rate",
    "max_wait_minutes",
    "max_early_minutes",
    "consumption",
    "charging_curve",
    *DAY_SETTINGS,
)
COST_SETTINGS = ("vehicle_cost", "cost_per_km", "cost_per_hour")
STATION_SETTINGS = ("plugs", "grid_limit", "price_per_kwh")
RULE_SETTINGS = ("park_unused", *COST_SETTINGS, "min_charge", *STATION_SETTINGS)
INSTANCE_SETTINGS = MODEL_SETTINGS + FLEET_SETTINGS + RULE_SETTINGS


def day_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: settings[key] for key in DAY_SETTINGS if key in settings}
