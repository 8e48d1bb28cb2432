"""A scenario's settings.yaml."""

import re
from pathlib import Path

import yaml

from eadarp.errors import InputError, suggestion
from eadarp.formats.files import read_text
from eadarp.formats.sheet import Row, normal_key
from eadarp.formats.values import shorten

SCENARIO_FORMAT_VERSION = 1
MAX_CHARACTERS = 100_000
KEYS = (
    "format_version",
    "day_start",
    "day_end",
    "speed",
    "discharge_rate",
    "charging_rate",
    "gamma",
    "n_as",
    "service_minutes",
    "max_ride_minutes",
    "max_ride_factor",
    "travel_weight",
    "excess_weight",
    "encoding",
)


def read_settings(path: Path) -> Row:
    """The values as text, since YAML itself would read 8:05 as the number 485."""
    text = read_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        root = yaml.compose(re.sub("[\t\u00a0]", " ", text), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or "unreadable characters or nesting"
        raise InputError(f"{path}, line {mark.line + 1 if mark else 1}: {problem}") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}, line 1: expected lines of the form `key: value`")
    entries = [(normal_key(str(key.value)), key, value) for key, value in root.value if _plain(key)]
    version = next((value.value for name, _, value in entries if name == "formatversion"), "1")
    if version != str(SCENARIO_FORMAT_VERSION):
        raise InputError(
            f"{path}: its format_version is not known to this release, which reads version "
            f"{SCENARIO_FORMAT_VERSION}. Upgrade eadarp"
        )
    known = {normal_key(key): key for key in KEYS}
    cells, places = {}, {}
    for key, value in root.value:
        place = f"line {key.start_mark.line + 1}"
        if not _plain(key) or not _plain(value):
            raise InputError(f"{path}, {place}: expected `key: value` with a single value")
        name = known.get(normal_key(key.value))
        if name is None:
            hint = suggestion(key.value, KEYS)
            raise InputError(f"{path}, {place}: unknown setting {shorten(key.value)!r}. {hint}")
        if name in cells:
            raise InputError(f"{path}, {place}: {name} is set twice")
        cells[name], places[name] = value.value.strip(), place
    return Row(path, places, cells, doubtful_marks=",")


def _plain(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode)
