"""One charging curve for all vehicles, in place of their own."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.scenario.values.curves import parse_curve
from eadarp.formats.values import parse_number
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.model.tariff import step_table

NO_CURVE = "none"
_SHARE_OF_POWER = re.compile(r"(?<=:)\s*(\d+(?:\.\d+)?)\s*%")


def with_charging_curve(instance: Instance, text: str, key: str = "charging_curve") -> Instance:
    """A rate is in kW, or a percentage of the most that the vehicle takes at any station."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{key} must be {NO_CURVE} or a curve such as '80%: 20%', not {text!r}")

    @cache
    def steps(full_rate: float) -> list[tuple[float, float]]:
        kw_per_percent = full_rate * HOUR / 100
        in_kw = _SHARE_OF_POWER.sub(lambda share: f" {float(share[1]) * kw_per_percent}", text)
        try:
            curve = parse_curve(in_kw, _kilowatts)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        return [(step.share, step.kilowatts / HOUR) for step in curve]

    table = None
    if text != NO_CURVE:
        rules = instance.in_force
        fastest = max(rules.charging_rate.tolist(), default=instance.charging_rate)
        table = step_table(list(map(steps, np.minimum(rules.max_charging_rate, fastest).tolist())))
    return replace(
        instance,
        rules=replace(instance.rules, vehicle_curve=table),
        fleet_changes=instance.fleet_changes | {"charging_curve": text},
    )


def _kilowatts(text: str) -> float:
    if (power := parse_number(text.lower().removesuffix("kw"))) < 0:
        raise ValueError(f"a rate cannot be negative, as {text} is")
    return power
