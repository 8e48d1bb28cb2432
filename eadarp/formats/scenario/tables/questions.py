"""Collects what is not understood, for one refusal with the lines of settings that settle it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import yaml

from eadarp.errors import InputError
from eadarp.formats.scenario.tables.mapping import UNDECIDED, UserMapping
from eadarp.formats.scenario.vocabulary import key_of

QUESTIONS_SHOWN, QUESTIONS_SETTLED, PLACES_NAMED = 40, 500, 5


class Answer(NamedTuple):
    """A setting that would settle a question. Where we must guess, it errs on the safe side."""

    key: str
    guess: Any
    table: str = ""  # this and the next two: under `columns` or `values`
    heading: str = ""
    word: str | None = None


class Question(NamedTuple):
    cause: str
    answer: Answer | None = None


class _RefusalError(InputError):
    """Ends the reading, as what follows needs the answers."""


class Questions:
    def __init__(self) -> None:
        self.mapping = UserMapping()
        self.headings: dict[str, list[str]] = {}  # of the tables read so far
        self._positions: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._answers: dict[tuple[str, ...], Answer] = {}

    def ask(self, source: object, position: str, question: Question) -> None:
        positions = self._positions[str(source), question.cause]
        if position not in positions[-1:]:
            positions.append(position)
        if question.answer:
            self.propose(question.answer)

    def propose(self, answer: Answer) -> None:
        if len(self._answers) < QUESTIONS_SETTLED:
            subject = answer.key, answer.table, answer.heading, key_of(answer.word or "")
            self._answers.setdefault(subject, answer)

    def refuse_if_any(self) -> None:
        if self._positions:
            raise _RefusalError

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """End with the refusal, if there are questions. An error in the block joins them."""
        try:
            yield
        except InputError as error:
            if not self._positions:
                raise
            errors = () if isinstance(error, _RefusalError) else (str(error),)
            raise InputError(self._text(*errors)) from None
        if self._positions:
            raise InputError(self._text())

    def _text(self, *errors: str) -> str:
        lines = [_line(*subject, positions) for subject, positions in self._positions.items()]
        if len(lines) > QUESTIONS_SHOWN:
            lines[QUESTIONS_SHOWN:] = [f"There are {len(lines) - QUESTIONS_SHOWN:,} more."]
        lines += errors
        if self._answers:
            advice = "Correct the cells, or put this in the settings. Check each guess in it"
            if any(answer.guess == UNDECIDED for answer in self._answers.values()):
                advice += f", and replace each {UNDECIDED} that matters"
            lines += [f"{advice}:", *map(_setting_line, self._settings().items())]
        return "\n".join(lines)

    def _settings(self) -> dict[str, Any]:
        """The answers with what the settings have already, so that a line can replace the old."""
        settings: dict[str, Any] = {}
        for key, guess, table, heading, word in self._answers.values():
            if key not in ("columns", "values"):
                settings[key] = guess
                continue
            if key not in settings:
                settings[key] = self._stated(key)
            is_shared = any(
                name != table and key_of(heading) in map(key_of, headings)
                for name, headings in self.headings.items()
            )
            section = settings[key]
            if is_shared or table in section:
                section = section.setdefault(table, {})
            heading = " ".join(heading.split())
            section[heading] = guess if word is None else section.get(heading, {}) | {word: guess}
        return settings

    def _stated(self, key: str) -> dict[str, Any]:
        stated: dict[str, Any] = {}
        for _, table, heading, target in getattr(self.mapping, key):
            section = stated.setdefault(table, {}) if table else stated
            section[heading] = section.get(heading, {}) | target if key == "values" else target
        return stated


def _line(source: str, cause: str, positions: list[str]) -> str:
    first, *others = positions
    line = f"{source}, {first}: {cause}" if first else f"{source}: {cause}"
    if len(others) > PLACES_NAMED:
        others[PLACES_NAMED:] = [f"and {len(others) - PLACES_NAMED:,} more"]
    return f"{line.removesuffix('.')}. Likewise {', '.join(others)}" if others else line


def _setting_line(setting: tuple[str, Any]) -> str:
    key, value = setting
    if isinstance(value, Mapping):
        flow = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
        value = yaml.dump(value, Dumper=_Dumper, width=math.inf, **flow).strip()  # type: ignore[call-overload]
    return f"{key}: {value}"


class _Dumper(yaml.SafeDumper):
    """Writes as the settings are read: every scalar as text, so `yes` and `3` need no quotes."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def ignore_aliases(self, data: Any) -> bool:
        return True
