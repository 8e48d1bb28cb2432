"""What plans call the shifts of one vehicle."""

import re

_SUFFIX = re.compile(r" \((?:before )?shift \d+\)$")


def shift_name(vehicle: str, number: int, is_before: bool = False) -> str:
    """`is_before` names the time between that shift and the one before it."""
    if number == 1:
        return vehicle
    return f"{vehicle} (before shift {number})" if is_before else f"{vehicle} (shift {number})"


def vehicle_of(shift: str) -> str:
    return _SUFFIX.sub("", shift)
