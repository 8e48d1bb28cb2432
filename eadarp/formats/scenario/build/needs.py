"""What riders and stations need of a vehicle, which vehicles have it, and who may ride together."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from eadarp.formats.grid.cells import spellings
from eadarp.formats.scenario.build.fleet import FleetMember
from eadarp.formats.scenario.names import word_key
from eadarp.formats.scenario.tables.cell_reader import StatedWord, split_list, usual_words
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.vocabulary import LISTS, key_of, keys_in
from eadarp.formats.values import shorten
from eadarp.model.arrays import Bools
from eadarp.model.rules import NO_GROUP

WORDS_SUGGESTED = 200  # among more, the search for a near word takes too long

Words = dict[str, str]  # as typed, by `word_key`


class Needs(NamedTuple):
    """The tables have a column for each word that someone needs."""

    words: tuple[str, ...] = ()
    needs: Bools | None = None  # a row per request
    features: Bools | None = None  # a row per vehicle
    station_needs: Bools | None = None


class RideGroups(NamedTuple):
    names: tuple[str, ...]
    numbers: list[int]  # per request


def ask_about_unknown_needs(requests: list[Row], all_vehicles: list[Row]) -> None:
    """A need that no vehicle has, not even one that is away, may be a slip or a mere note."""
    known = _on_offer(all_vehicles)
    has_places = any(row.get("wheelchair_places") for row in all_vehicles)
    for row in requests:
        for key, word in _needs(row, known).items():
            if isinstance(word, StatedWord) or key_of(word) in keys_in(LISTS["needs"]):
                continue
            guess: Any = usual_words(row.origin.table, "mobility").get(key_of(word), word)
            lacks_its_place = has_places and isinstance(guess, dict) and not row.get("wheelchairs")
            if key in known and not lacks_its_place:
                continue
            cause = f"no vehicle has {shorten(word)!r}"
            if lacks_its_place:
                cause = f"does {shorten(word)!r} take one of the wheelchair_places?"
            elif len(known) <= WORDS_SUGGESTED and (close := difflib.get_close_matches(key, known)):
                guess = known[close[0]]
                cause += f". Did you mean {guess!r}?"
            else:
                cause += ". Is it a need all the same, or does it mean nothing: {}?"
            row.ask(cause, "needs", row.as_word("needs", word, {} if guess == "seat" else guess))


def count_connectors_as_needs(stations: list[Row], all_vehicles: list[Row]) -> None:
    """Unless no vehicle says what it plugs into: then none could charge, and they are notes."""
    known, giving = _on_offer(all_vehicles), [row for row in stations if row.get("connector")]
    named = {word_key(word) for row in giving for word in row["connector"]}
    if named.isdisjoint(known) and not any(row.get("connector") for row in all_vehicles):
        for row in giving[:1]:
            row.warn("no vehicle has one, so every vehicle can charge everywhere", "connector")
        return
    for row in giving:
        if len(row["connector"]) > 1:
            cause = "does a vehicle need all of these? If one will do, give each a row of its own"
            row.ask(cause, "connector", row.as_column("connector", "needs"))
        row.values["needs"] = (*row.get("needs", ()), *row["connector"])


def ask_about_connectors(stations: list[Row], all_vehicles: list[Row]) -> None:
    """A connector that no vehicle has is common, but one that nearly matches is a slip."""
    known, usual = _on_offer(all_vehicles), keys_in(LISTS["connectors"])
    for row in stations:
        for key, word in _needs(row, known).items():
            if key in known or isinstance(word, StatedWord) or len(known) > WORDS_SUGGESTED:
                continue
            others = [each for each in known if not {key_of(word), key_of(each)} <= {*usual}]
            others += [each for each in known if key_of(each) == key_of(word)]
            if close := difflib.get_close_matches(key, others):
                cause = f"no vehicle has {shorten(word)!r}. Did you mean {known[close[0]]!r}?"
                column = "connector" if word in row.get("connector", ()) else "needs"
                row.ask(cause, column, row.as_word(column, word, known[close[0]]))


def read_needs(
    requests: list[Row], stations: list[Row], fleet: list[FleetMember], all_vehicles: list[Row]
) -> Needs:
    known = _on_offer(all_vehicles)
    needed = [_needs(row, known) for row in requests]
    connectors = [_needs(row, known) for row in stations]
    spelling = {key: word for words in reversed(needed + connectors) for key, word in words.items()}
    if not fleet or not spelling:
        return Needs()
    offered = [_features(member.row, member.vehicle) for member in fleet]
    on_offer = {key: word for words in offered for key, word in words.items()}
    unmet = defaultdict(list)
    for row, words in zip(requests, needed, strict=True):
        for key in words.keys() - on_offer.keys():
            unmet[key].append(row)
    for key, (row, *others) in sorted(unmet.items()):
        cause = f"no vehicle has {shorten(spelling[key])!r}, so the request cannot be served"
        row.warn(cause + (f", nor can {len(others):,} more" if others else ""), "needs")
    keys = sorted(spelling)
    names = tuple(str(on_offer.get(key, spelling[key])) for key in keys)
    return Needs(
        names,
        needs=_table(needed, keys) if any(needed) else None,
        features=_table(offered, keys),
        station_needs=_table(connectors, keys) if any(connectors) else None,
    )


def warn_of_misfits(fleet: list[FleetMember], own: Mapping[Row, list[Row]]) -> None:
    """`own` has each depot's stations. Else a wrong connector shows only as a lack of energy."""
    for member in (each for each in fleet if each.battery and each.shift == 1):
        features = _features(member.row, member.vehicle)
        lacking = [
            [word for key, word in _needs(row, features).items() if key not in features]
            for row in own[member.depot]
        ]
        if lacking and all(lacking):
            words = " or ".join(dict.fromkeys(shorten(" and ".join(each)) for each in lacking))
            member.row.warn(f"{member.vehicle} cannot charge at its depot, as it lacks {words}")


def read_ride_groups(rows: list[Row]) -> RideGroups:
    """Number the groups. One alone keeps nobody apart, and so counts as none."""
    names = {row: row["ride_group"] for row in rows if row.has("ride_group")}
    spelling = {word_key(name): " ".join(name.split()) for name in reversed(names.values())}
    if len(spelling) < 2:
        return RideGroups((), [NO_GROUP] * len(rows))
    number = {key: at for at, key in enumerate(sorted(spelling))}
    return RideGroups(
        tuple(spelling[key] for key in number),
        [number[word_key(names[row])] if row in names else NO_GROUP for row in rows],
    )


def _on_offer(vehicles: list[Row]) -> Words:
    named = (row for row in vehicles if row.has("name"))
    return {key: word for row in named for key, word in _features(row, row.name).items()}


def _features(row: Row, name: str) -> Words:
    """A vehicle's name is one of its features. A copy has another than its row."""
    names = spellings(row["name"]) if name == row.name else (name,)
    words = *row.get("features", ()), *row.get("connector", ())
    features = {word_key(word): str(word) for word in words}
    return features | {word_key(each): name for each in names}


def _needs(row: Row, known: Collection[str]) -> Words:
    """A whole cell may be known, as a vehicle's name with a comma is."""
    words = row.get("needs", ())
    for aid in split_list(row.cell("mobility")):  # oxygen matters only if a vehicle lists it
        if word_key(aid) in known and key_of(aid) in keys_in(LISTS["needs"]):
            words += (StatedWord(aid),)
    for whole in spellings(row.cell("needs")):
        if word_key(whole) in known:
            words = whole, *(word for word in words if isinstance(word, StatedWord))
    return {word_key(word): word for word in words}


def _table(rows: Iterable[Words], keys: list[str]) -> Bools:
    return np.array([[key in words for key in keys] for words in rows], bool)
