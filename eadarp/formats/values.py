"""Numbers and clock times as people type them. Each parser raises ValueError with the cause."""

import re

from eadarp.model.clock import DAY, HOUR
from eadarp.model.limits import MAX_MAGNITUDE

SHORT_TEXT = 40  # characters
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"(?P<hours>\d{1,3})(?::(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?(?:\s*\+\s*(?P<days>\d))?",
    re.IGNORECASE,
)
_DAYS_AND_CLOCK = re.compile(r"(\d{1,3}) days?,? (\d\d?:\d\d:\d\d(?:\.\d+)?)")


def parse_number(text: str) -> float:
    """Read a finite number, with a decimal point or a decimal comma."""
    plain = text.strip().replace("\u2212", "-")
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"{shorten(text)!r} is not a number")
    value = float(plain.replace(",", "."))
    if abs(value) > MAX_MAGNITUDE:
        raise ValueError(f"{shorten(text)} is beyond the limit of {MAX_MAGNITUDE:g}")
    return value


def parse_clock(text: str) -> float:
    """Read a time as minutes from midnight. The next day is written `25:30` or `1:30 +1`."""
    clock = _CLOCK.fullmatch(text.strip())
    if not clock or not (clock["minutes"] or clock["half"]):
        raise ValueError(f"{shorten(text)!r} is not a clock time such as 8:05 or 8:05 AM")
    hours, minutes = int(clock["hours"]), int(clock["minutes"] or 0)
    seconds = float((clock["seconds"] or "0").replace(",", "."))
    if minutes >= 60 or seconds >= 60 or (clock["half"] and not 1 <= hours <= 12):
        raise ValueError(f"{text!r} is not a time of day")
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"].lower() == "p" else 0)
    return DAY * int(clock["days"] or 0) + HOUR * hours + minutes + seconds / 60


def parse_days_and_clock(text: str) -> float | None:
    """Return the minutes in `0 days 00:35:00`, as pandas writes them; None for any other text."""
    match = _DAYS_AND_CLOCK.fullmatch(text)
    return DAY * int(match[1]) + parse_clock(match[2]) if match else None


def shorten(text: str) -> str:
    return text if len(text) <= SHORT_TEXT else text[: SHORT_TEXT - len("...")] + "..."


def without_controls(text: str) -> str:
    """Put spaces for the characters that XML forbids; tabs and line breaks stay."""
    return re.sub("[\\x00-\\x08\\x0b-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]", " ", text)
