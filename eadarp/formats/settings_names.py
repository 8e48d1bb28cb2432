"""The names of the values that a caller may set in place of an instance's own."""

MODEL_SETTINGS = ("gamma", "n_as", "travel_weight", "excess_weight")
FLEET_SETTINGS = (
    "fleet_size",
    "battery_capacity",
    "charging_rate",
    "max_wait_minutes",
    "max_early_minutes",
    "consumption",
    "date",
    "demand_seed",
    "demand_scale",
)
COST_SETTINGS = ("vehicle_cost", "cost_per_km", "cost_per_hour")
RULE_SETTINGS = ("park_unused", *COST_SETTINGS, "min_charge", "plugs")
INSTANCE_SETTINGS = MODEL_SETTINGS + FLEET_SETTINGS + RULE_SETTINGS
