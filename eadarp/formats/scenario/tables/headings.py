"""Tells which column a heading means, and in which unit. Nothing else in its table has a say."""

import difflib
import re
from collections.abc import Collection
from functools import cache, lru_cache
from typing import Any, NamedTuple

from eadarp.formats.scenario.schema import Column, Kind, Table
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.vocabulary import (
    LISTS,
    MISSPELT_LIKENESS,
    key_of,
    keys_in,
    mentions,
    words_of,
)

MAPPED, OWN_NAME, OWN_NAME_WITH_UNIT, FIRST_SYNONYM = range(4)  # ranks
LONGEST_HEADING = 300  # beyond it, it is a text
SHORTEST_MISSPELT = 5  # letters; too many words are nearly `date`

_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_UNIT_MAY_BEGIN = re.compile(r"^|(?=[\W_])")


class Meaning(NamedTuple):
    rank: int  # of several headings for one column, the lowest comes first
    column: str
    unit: str = ""
    is_unit_stated: bool = False  # in the settings, so that no figure casts doubt on it


@lru_cache(maxsize=10_000)
def meaning_of(heading: str, table: Table) -> Meaning | None:
    """Return what a heading means by itself. Its unit may be one that does not suit."""
    if not 0 < len(heading) <= LONGEST_HEADING or key_of(heading) in keys_in(LISTS["harmless"]):
        return _synonyms(table).get(key_of(heading[:LONGEST_HEADING]))
    for stem, ending in stems_and_endings(heading):
        if meaning := _meaning_of_parts(key_of(stem), ending, table):
            is_state_of_charge = key_of(stem).endswith(("soc", "stateofcharge"))
            return meaning._replace(unit=meaning.unit or "%") if is_state_of_charge else meaning
    return None


def stems_and_endings(heading: str) -> list[tuple[str, str]]:
    """Return the ways to cut a unit off a heading, the shortest unit first."""
    text = _CAMEL_CASE.sub(" ", heading[:LONGEST_HEADING])
    cuts = [len(text), *reversed([match.start() for match in _UNIT_MAY_BEGIN.finditer(text)])]
    whole_brackets = (cut for cut in cuts if text.count("(", 0, cut) == text.count(")", 0, cut))
    return [(text[:cut], text[cut:].strip()) for cut in whole_brackets]


def unit_in(heading: str, column: Column) -> str:
    """Return the unit at the end of an unknown heading, if it has one."""
    endings = [ending for _, ending in stems_and_endings(heading)[:-1] if units.is_unit(ending)]
    return units.unit_for(column.quantity, endings[-1]) if endings else ""


def _meaning_of_parts(key: str, ending: str, table: Table) -> Meaning | None:
    synonyms = _synonyms(table)
    for name, words in LISTS["told by their unit"].items():
        if name in table.columns and key in keys_in(words):
            unit = units.unit_for(table.columns[name].quantity, ending)
            if "/" in unit and unit in table.columns[name].quantity.factors:
                return Meaning(OWN_NAME_WITH_UNIT, name, unit)
    meaning = synonyms.get(key)
    if meaning is None and units.normal_unit(ending) in units.DURATION.factors:
        meaning = synonyms.get(key + "minutes")  # as in `Break (h)`
    if meaning is None or not ending:
        return meaning
    column, is_bracketed = table.columns[meaning.column], ending.startswith(("(", "["))
    meaning = meaning._replace(rank=max(meaning.rank, OWN_NAME_WITH_UNIT))
    has_unit = column.kind is Kind.CURVE and units.normal_unit(ending) in column.quantity.factors
    if column.kind not in (Kind.NUMBER, Kind.CLOCK) and not has_unit:
        return meaning if is_bracketed and not units.is_unit(ending) else None  # a remark
    unit = units.unit_for(column.quantity, ending)
    is_a_unit = not unit or unit in column.quantity.factors or units.is_unit(ending)
    return meaning._replace(unit=unit) if is_a_unit or is_bracketed else None


@cache
def _synonyms(table: Table) -> dict[str, Meaning]:
    lists = LISTS["headings"]["any"] | LISTS["headings"].get(table.name, {})
    synonyms = {key_of(name): Meaning(OWN_NAME, name) for name in table.columns}
    for name in table.columns:
        if name in lists:
            for rank, key in enumerate(keys_in(lists[name]), FIRST_SYNONYM):
                synonyms.setdefault(key, Meaning(rank, name))
    return synonyms


def answers_under(heading: str, table: Table) -> dict[str, Any] | None:
    """Return what yes and no mean under a heading such as `Has lift`."""
    key = key_of(re.sub(r"(?i)\(y(es)?/no?\)", "", heading))
    known = LISTS["answers"].get(table.name, {})
    return next((known[phrases] for phrases in known if key in keys_in(phrases)), None)


def is_harmless(heading: str) -> bool:
    return mentions(_words(heading), LISTS["harmless"])


def hinted_columns(heading: str, table: Table) -> list[str]:
    """Return the columns that an unknown heading plainly has to do with, the likeliest first."""
    words, telltales = _words(heading), LISTS["telltales"].get(table.name, {})
    return [column for column in telltales if mentions(words, telltales[column])]


def columns_told_by(cells: Collection[str], table: Table) -> list[str]:
    """Return the columns of the requests in which such cells stand, as `Wheelchair` does."""
    if table.name != "requests":
        return []
    keys = set(map(key_of, cells))
    told = [column for column, words in LISTS["telling"].items() if keys & {*keys_in(words)}]
    return [*told, "date"] if len(keys.intersection(keys_in(LISTS["weekdays"]))) > 1 else told


def misspelt_column(heading: str, table: Table, present: Collection[str]) -> str | None:
    """Return the absent column whose name is nearly the heading, if any."""
    absent = {key_of(name): name for name in table.columns if name not in present}
    keys = [key for key in absent if len(key) >= SHORTEST_MISSPELT]
    typed = key_of(re.split(r"[(\[]", heading[:LONGEST_HEADING])[0])
    close = difflib.get_close_matches(typed, keys, 1, MISSPELT_LIKENESS)
    return absent[close[0]] if close else None


def _words(heading: str) -> list[str]:
    return words_of(_CAMEL_CASE.sub(" ", heading[:LONGEST_HEADING]))
