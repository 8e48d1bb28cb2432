"""A sweep as the command line gives it: `key=values` in Hydra's grammar."""

import fnmatch
import glob
import itertools
import os
import re
import shlex
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    FloatRange,
    Glob,
    Override,
    OverrideType,
    Quote,
    QuotedString,
    RangeSweep,
    Transformer,
    ValueType,
)
from hydra.errors import HydraException

from eadarp.datasets.index import benchmarks
from eadarp.errors import InputError
from eadarp.experiments.config.composer import PRIMARY, Composer
from eadarp.experiments.network import without_secrets

MAX_RUNS = 1_000_000
INSTANCE_KEYS = ("instance", "test")
TEXT_KEYS = (*INSTANCE_KEYS, "experiment", "tracking_uri", "ray.address")
STUDY_NAME = re.compile(r"\w[\w ./-]{0,99}")
RANGE_DIGITS = 12  # beyond these, the bounds of a sorted range carry rounding error
_CALL = re.compile(r"(choice|glob|range|interval|sort|shuffle|tag|str)\(.*\)")
# A quoted string, or an item of a list that has a placeholder or an equals sign.
_PLACEHOLDING = re.compile(r"""'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|([^\[\],'"]*[{=][^\[\],'"]*)""")


class SweepCommand(NamedTuple):
    overrides: Sequence[str]
    multirun: bool = False
    config_dir: Path | None = None
    config_name: str = PRIMARY

    def presets(self) -> list[str]:
        """List the names that are given as `solver=`."""
        pairs = (override.lstrip("+").partition("=") for override in self.overrides)
        return [name for key, _, names in pairs if key == "solver" for name in names.split(",")]

    def line(self, verb: str = "sweep", *options: str) -> str:
        """Write it for a shell, without the secrets of any address."""
        words = ["eadarp", verb, *options]
        if self.multirun and verb == "sweep":
            words.append("-m")
        if self.config_dir:
            words += ["--config-dir", str(self.config_dir)]
        if self.config_name != PRIMARY:
            words += ["--config-name", self.config_name]
        return shlex.join([*words, *map(without_secrets, self.overrides)])


@dataclass(frozen=True)
class Axis:
    """A key with the values that it takes in turn."""

    parsed: Override
    values: list[Any]
    file: str  # empty for the command line

    @property
    def key(self) -> str:
        return self.parsed.key_or_group

    def error(self, cause: str) -> InputError:
        """Make an error that names the file which the axis comes from."""
        return InputError(f"{self.file}: {cause}" if self.file else cause)

    def override(self, value: Any, kind: OverrideType | None = None) -> Override:
        """Make the override that sets one of the values."""
        if self.parsed.is_delete():
            return self.parsed
        single = replace(self.parsed, type=kind or self.parsed.type, value_type=ValueType.ELEMENT)
        line = f"{single.get_key_element()}={Transformer.str(value)}"
        return replace(single, _value=value, input_line=line)


Axes = dict[tuple[str, str | None], Axis]  # by key and package


def parse_axes(arguments: Iterable[str], composer: Composer, file: str = "") -> Axes:
    axes: Axes = {}
    for argument in arguments:
        try:
            parsed = _parse(argument)
            axis = Axis(parsed, _values(parsed, composer), file)
        except InputError as error:
            raise InputError(f"{file}: {error}" if file else str(error)) from None
        if not axis.values:
            raise axis.error(f"{argument} has no values, so the sweep is empty")
        if axes.pop((axis.key, parsed.package), None):
            warnings.warn(f"{axis.key} is given twice, and the last one counts", stacklevel=1)
        axes[axis.key, parsed.package] = axis
    return axes


def _parse(argument: str) -> Override:
    """Parse one override, adding the quotes that names, paths and placeholders lack."""
    key, equals, text = argument.partition("=")
    name, parser = key.lstrip("+"), OverridesParser.create()
    if name == "solver.command":  # Hydra would take a bare {plan} for a broken mapping
        argument = f"{key}={_PLACEHOLDING.sub(_quoted_item, text)}"
    if name in INSTANCE_KEYS and (bare := re.fullmatch(r"""glob\(([^,='"\[][^,='"]*)\)""", text)):
        argument = f"{key}=glob({quoted(bare[1].strip()).with_quotes()})"
    as_typed = bool(equals) and _is_meant_as_typed(name, text)
    try:
        parsed = parser.parse_override(argument)
        if not as_typed or _is_text(parsed, text):
            return parsed
    except HydraException as error:
        if not as_typed:
            cause = str(error).partition("\nSee http")[0].splitlines()[-1]
            raise InputError(f"cannot read {argument!r} as key=value: {cause}") from None
    # Hydra's grammar wants quotes around paths and names with anything but plain ASCII.
    parts = re.split(r",(?![^{]*\})", text) if name in INSTANCE_KEYS else [text]
    return parser.parse_override(f"{key}={','.join(quoted(part).with_quotes() for part in parts)}")


def _is_meant_as_typed(key: str, text: str) -> bool:
    """Tell whether the value is a bare name or path, whatever Hydra's grammar makes of it."""
    if key == "study":  # 1.10 is a name here, and not 1.1
        return STUDY_NAME.fullmatch(text) is not None
    return key in TEXT_KEYS and not text.startswith(("'", '"')) and not _CALL.fullmatch(text)


def _is_text(parsed: Override, text: str) -> bool:
    """Whether Hydra takes a name or path for what the user meant."""
    if parsed.is_sweep_override():
        names = parsed.key_or_group in INSTANCE_KEYS and parsed.is_choice_sweep()
        return names and all(isinstance(each, str | QuotedString) for each in _listed(parsed))
    if isinstance(parsed.value(), list) and not os.path.exists(text):
        return parsed.key_or_group in INSTANCE_KEYS
    return isinstance(parsed.value(), str | None)


def _quoted_item(match: re.Match[str]) -> str:
    return quoted(match[1].strip()).with_quotes() if match[1] else match[0]


def quoted(text: str) -> QuotedString:
    return QuotedString(text, Quote.single)


def _values(parsed: Override, composer: Composer) -> list[Any]:
    """List the values that an override stands for. An interval stays as it is."""
    key, value = parsed.key_or_group, parsed._value
    if isinstance(value, Glob):
        if key not in INSTANCE_KEYS and not composer.is_group(key):
            raise InputError(f"glob() chooses instances, solvers or other config files, not {key}")
        return _instances(value) if key in INSTANCE_KEYS else value.filter(composer.choices(key))
    if not parsed.is_sweep_override() or parsed.is_interval_sweep():
        return [value]
    try:
        if isinstance(value, RangeSweep) and isinstance(value.range(), FloatRange):
            return _decimal_range(value)
        return _listed(parsed)
    except (HydraException, ValueError, ArithmeticError) as error:
        raise InputError(f"{key}: {error}") from None


def _instances(patterns: Glob) -> list[str]:
    """List the benchmarks that each pattern matches, or else the files and folders."""
    found = []
    for pattern in patterns.include:
        paths = glob.iglob(os.path.expanduser(pattern), recursive=True)
        found += fnmatch.filter(benchmarks(), pattern) or sorted(map(os.path.normpath, paths))
    return Glob(["*"], patterns.exclude).filter(list(dict.fromkeys(found)))


def _listed(parsed: Override) -> list[Any]:
    return list(itertools.islice(parsed.sweep_iterator(Transformer.identity), MAX_RUNS + 1))


def _decimal_range(sweep: RangeSweep) -> list[float]:
    """Count in the decimals that were typed. Hydra counts in binary, and misses 0.7."""
    step = Decimal(f"{sweep.step:.{RANGE_DIGITS}g}")
    if not step or not step.is_finite():
        raise ValueError("the step of range() must be a number other than 0")
    places = RANGE_DIGITS - step.adjusted()
    start, stop = (Decimal(repr(round(bound or 0, places))) for bound in (sweep.start, sweep.stop))
    values = (start + index * step for index in range(MAX_RUNS + 1))
    inside = itertools.takewhile(lambda value: (stop - value) * step > 0, values)
    return [float(value) for value in inside]
