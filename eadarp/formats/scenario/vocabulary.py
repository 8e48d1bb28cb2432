"""The word lists of vocabulary.yaml, and the keys under which texts count as the same."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import yaml

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # PyYAML may be built without libyaml
LISTS: dict[str, Any] = yaml.load(Path(__file__).with_suffix(".yaml").read_bytes(), _LOADER)
MISSPELT_LIKENESS = 0.85  # from which a word is taken for a slip for another

_ANSWERS = dict.fromkeys(LISTS["yes"].split(), True) | dict.fromkeys(LISTS["no"].split(), False)
_NOTHING = {"", *LISTS["nothing"].split()}
_WORD = re.compile(r"\d+(?:[.,:]\d+)*|[^\W\d_]+|[^\w\s.,:;/()\[\]'’\"#*?!|–—-]")


def yes_or_no(text: str) -> bool | None:
    """Return None for a cell that says neither."""
    return _ANSWERS.get(text.casefold())


def says_nothing(text: str) -> bool:
    """Tell whether a cell is empty, or has what people and databases write for that."""
    return text.casefold() in _NOTHING


def words_of(text: str) -> list[str]:
    """Return the words, numbers and signs, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    if not letters.isascii():
        letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _WORD.findall(letters)


@lru_cache(maxsize=10_000)
def key_of(text: str) -> str:
    """Return what is equal for all spellings of a heading or a word: `Pick-up`, `PICKUP`."""
    return "".join(words_of(text)) or text.strip()


@cache
def keys_in(phrases: str) -> tuple[str, ...]:
    """Spell out a list of the vocabulary, the best first."""
    spelt = (itertools.product(*map(_choices, phrase.split())) for phrase in phrases.split(","))
    return tuple(dict.fromkeys("".join(words) for each in spelt for words in each))


def _choices(word: str) -> Iterator[str]:
    for choice in word.split("|"):
        if choice.startswith("$"):
            yield from _choices(LISTS["parts"][choice[1:]])
        else:
            yield choice.replace("_", "")


def mentions(words: Sequence[str], phrases: str) -> bool:
    """Tell whether one of the words, or two in a row, are in the list."""
    pairs = map("".join, itertools.pairwise(words))
    return not {*words, *pairs}.isdisjoint(keys_in(phrases))
