"""Addresses, which may be spread over several columns, and may name a matrix's places."""

import itertools
from collections.abc import Mapping
from functools import cached_property

from eadarp.formats.scenario.names import normal_name, without_decimals
from eadarp.formats.scenario.schema import ADDRESS
from eadarp.formats.scenario.tables.row import Site
from eadarp.formats.scenario.vocabulary import words_of

_PRECISE_PARTS = ("site", "address", "postcode")


def _parts(site: Site, number_first: bool = True) -> dict[str, str]:
    values, prefix = site.row.values, site.prefix
    parts = {part: str(values[prefix + part]) for part in ADDRESS if prefix + part in values}
    if "house_number" in parts and "address" in parts:
        both = without_decimals(parts.pop("house_number")), parts["address"]
        parts["address"] = " ".join(both if number_first else reversed(both))
    return parts


def address(site: Site) -> str:
    """Return the address on one line, or nothing."""
    lines = (line.strip(" ,") for part in _parts(site).values() for line in part.splitlines())
    return ", ".join(filter(None, lines))


def plain_address(text: str) -> str:
    """Return what is equal whatever the case and the punctuation."""
    return " ".join(words_of(text.replace(",", " ").replace(".", " ")))


class AddressIndex:
    """Finds a matrix's place by an address."""

    def __init__(self, places: Mapping[str, int]) -> None:
        self._places = places

    @cached_property
    def _by_words(self) -> dict[str, int | None]:
        """None stands for words that several places have."""
        index: dict[str, int | None] = {}
        for name, place in self._places.items():
            words = plain_address(name)
            index[words] = place if index.get(words, place) == place else None
        return index

    def find(self, site: Site) -> int | None:
        """Return the place that has most parts of the address. A town alone is not enough."""
        if (place := self._places.get(normal_name(address(site)))) is not None:
            return place
        ways = [
            {part: plain_address(text) for part, text in _parts(site, number_first).items()}
            for number_first in (True, False)
        ]
        precise = ways[0].keys() & _PRECISE_PARTS
        for size in range(len(ways[0]), 0, -1):
            for chosen, words in itertools.product(itertools.combinations(ways[0], size), ways):
                if precise and precise.isdisjoint(chosen):
                    continue
                place = self._by_words.get(" ".join(words[part] for part in chosen))
                if place is not None:
                    return place
        return None
