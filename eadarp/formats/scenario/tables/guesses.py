"""What a refusal proposes for a word that is not known. The planner has the last word.

A guess errs on the safe side: nobody is left at home or without a wheelchair place, and nothing
runs that may be out of order. Where there is no safe side, it is left open.
"""

import re
from typing import Any

from eadarp.formats.scenario.tables.mapping import UNDECIDED
from eadarp.formats.scenario.vocabulary import LISTS, keys_in, mentions, words_of, yes_or_no

_SAFE_SIDES: dict[str, Any] = {
    "will_call": "no",
    "private": "yes",
    "available": "no",
    "unavailable": "yes",
    "time_type": "appointment",
    "return_time": {"return_will_call": "yes"},
    "return_will_call": "yes",
}


def guess_for(column: str, cell: str, choices: tuple[str, ...] = ()) -> Any:
    if column == "mobility":
        return _mobility(cell)
    if column in _SAFE_SIDES:
        return _SAFE_SIDES[column]
    if choices:
        return "booked" if "booked" in choices else choices[-1]
    if column == "wheelchair_places" and (answer := yes_or_no(cell)) is not None:
        return str(int(answer))
    return UNDECIDED


def people_in(cell: str) -> str:
    return str(sum(int(count) for count in re.findall(r"\d{1,3}", cell)) or 1)


def _mobility(cell: str) -> dict[str, str]:
    """What is neither a wheelchair nor a usual need becomes a need that no vehicle has."""
    words, guess = words_of(cell), {}
    if mentions(words, LISTS["telltales"]["requests"]["wheelchairs"] + ", chair"):
        guess["wheelchairs"] = "1"
    needs = [word for word in words if word in keys_in(LISTS["needs"])]
    if needs or not guess:
        guess["needs"] = ";".join(needs) or " ".join(re.sub(r"[;,|]", " ", cell.lower()).split())
    return guess
