"""The one exception that bad input raises."""

import difflib
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, if known, file and line."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to follow "unknown ...": the closest known word, else all of them."""
    choices = sorted(known)
    close = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(choices)}."


def require_number(
    name: str, value: Any, least: float = 0, most: float = 1e15, *, whole: bool = False
) -> None:
    """Refuse anything but a finite number in the closed range."""
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number <= most or (whole and number != int(number)):
        kind = "a whole number" if whole else "a number"
        span = f" of at least {least:g}" if least > -math.inf else ""
        if most < 1e15 or number > most:  # the default is worth naming only to one who exceeds it
            span = f" from {least:g} to {most:g}"
        raise InputError(f"{name} must be {kind}{span}, not {value!r}")
