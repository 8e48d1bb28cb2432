"""Charging curves, such as `0%: 50; 80%: 10`: from each state of charge on, the most kW."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from eadarp.formats.values import parse_number, shorten

EXAMPLE = "0%: 50; 80%: 10"

_LEVEL = r"\d+(?:[.,]\d+)?\s*%?"
_STEP = re.compile(
    rf"(?:from\s*)?(?P<level>{_LEVEL})(?:\s*(?:[-–]|to)\s*(?P<top>{_LEVEL}))?(?:\s*soc)?"
    r"\s*(?:[:=→]|[-=]>|(?<=%)\s)\s*(?P<rate>[-.,]?\d[^:=→>%]*)",
    re.IGNORECASE,
)
_SEPARATOR = re.compile(r"[;|\n]|,\s|,$|(?<=[A-Za-z]),|\s/\s")
# Between two digits, a comma parts steps only where it can be no decimal comma.
_TIGHT_SEPARATOR = re.compile(r"(?<=[\dWw])(?:[,/]|\s+)(?=\d+(?:\.\d+)?(?:-\d+)?\s*%)")
_TWO_COMMAS = re.compile(r"\d,\d+,\d")


class CurveStep(NamedTuple):
    share: float  # of the battery
    kilowatts: float


Curve = tuple[CurveStep, ...]


def parse_curve(cell: str, read_rate: Callable[[str], float]) -> Curve:
    """Return the steps in their order. Raises ValueError with the cause."""
    steps, tops = [], set()
    for text in _step_texts(cell):
        match = _STEP.fullmatch(text)
        if not match:
            raise ValueError(f"{shorten(text)!r} is no step of a curve such as {EXAMPLE!r}")
        top = match["top"] or ""
        share = _share(match["level"], is_percent="%" in match["level"] + top)
        steps.append(CurveStep(share, read_rate(match["rate"].strip())))
        if top:
            tops.add((share, _share(top, is_percent="%" in top)))
    steps.sort()
    if loose := tops - set(pairwise([*(step.share for step in steps), 1.0])):
        end = _percent(min(loose)[1])
        raise ValueError(f"a step ends at {end}, where the next does not begin")
    _require_falling(steps)
    return tuple(step for step in steps if step.share < 1)


def is_step(text: str) -> bool:
    return bool(_STEP.fullmatch(text))


def _step_texts(cell: str) -> list[str]:
    texts = []
    for part in _SEPARATOR.split(re.sub(r"[{}\[\]\"']", "", cell)):
        if _TWO_COMMAS.search(part):
            raise ValueError(f"{shorten(part)!r} may have decimal commas. Part the steps with ;")
        part = part.strip()
        texts += [part] if is_step(part) else _TIGHT_SEPARATOR.split(part)
    return list(filter(None, texts))


def _share(text: str, is_percent: bool) -> float:
    number = parse_number(text.rstrip("%"))
    if 0 < number < 1 or (number == 1 and not is_percent):
        raise ValueError(f"is {number:g}% meant, or {_percent(number)}? Write it as in {EXAMPLE!r}")
    if number and not is_percent:
        raise ValueError(f"is {number:g}% meant, or {number:g} kWh? Write it as in {EXAMPLE!r}")
    if number > 100:
        raise ValueError(f"a state of charge is at most 100%, not {number:g}%")
    return number / 100


def _require_falling(steps: list[CurveStep]) -> None:
    for lower, higher in pairwise(steps):
        if lower.share == higher.share:
            raise ValueError(f"{_percent(lower.share)} has two rates")
        if higher.kilowatts > lower.kilowatts:
            raise ValueError(
                f"the rates may only fall, but it has {lower.kilowatts:g} kW from "
                f"{_percent(lower.share)} and {higher.kilowatts:g} kW from {_percent(higher.share)}"
            )
    if CurveStep(0, 0) in steps:
        raise ValueError("with 0 kW from 0% on, nothing is ever charged")


def _percent(share: float) -> str:
    return f"{100 * share:g}%"
