"""The keys of a user's solver, and finding what they name."""

import inspect
import os
import pkgutil
import re
import shutil
import sys
import traceback
from collections.abc import Callable
from typing import Any

from eadarp.errors import InputError, require_number, suggestion

FUNCTION, PROGRAM = "custom", "command"  # the solvers' names
TARGET, ARGUMENTS = "_target_", "command"  # their keys
PLACEHOLDERS = ("instance", "seed", "time_limit", "plan")
PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")
PROGRAM_SECONDS = 60.0


def own_parameters(solver: str, values: dict[str, Any]) -> dict[str, Any]:
    """Validated, so that a faulty solver is refused before any run."""
    values = {"time_limit": None, **values}
    for key in values:
        if key in ("instance", "seed") or (solver, key) == (PROGRAM, "plan"):
            raise InputError(f"a solver cannot have a key named {key}: eadarp passes that itself")
        if not isinstance(key, str) or not re.fullmatch(r"[\w-]{1,200}", key):
            raise InputError(f"a solver's key has only letters, digits, _ and -, not {key!r}")
    if solver == PROGRAM and values["time_limit"] is None:
        values["time_limit"] = PROGRAM_SECONDS
    if values["time_limit"] is not None:
        require_number("time_limit", values["time_limit"])
        values["time_limit"] = float(values["time_limit"])
    if solver == PROGRAM:
        return values | {ARGUMENTS: _arguments(values)}
    _require_callable_with(find_function(values.get(TARGET)), values.keys() - {TARGET})
    return values


def find_function(target: Any) -> Callable[..., Any]:
    """By its dotted name, in the current folder or installed."""
    if callable(target):
        return target
    if not isinstance(target, str) or not re.fullmatch(r"\w+([.:]\w+)+", target):
        raise InputError(f"{TARGET} must name a function, as in mine.solve, not {target!r}")
    folder = os.getcwd()
    # A worker has the sweep's copy on its path already, and that must win.
    local = not os.environ.get("EADARP_SHIPPED") and folder not in sys.path[:1]
    sys.path[:0] = [folder] if local else []
    try:
        function = pkgutil.resolve_name(target)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        inside = [each for each in frames if each.name == "<module>"]
        where = f" ({inside[-1].filename}, line {inside[-1].lineno})" if inside else ""
        raise InputError(f"{TARGET}: cannot load {target}: {error!r}{where}") from None
    finally:
        if local:  # last from now on: its later imports work, and it hides none of ours
            sys.path.remove(folder)
            sys.path += [] if folder in sys.path else [folder]
    if not callable(function):
        raise InputError(f"{TARGET}: {target} is no function")
    return function


def _require_callable_with(function: Callable[..., Any], keys: set[str]) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions may have none
        return
    try:
        signature.bind(**dict.fromkeys({"instance", "seed", *keys}))
    except TypeError as error:
        name = getattr(function, "__name__", "the solver")
        given = ", ".join(f"{key}=" for key in ("instance", "seed", *sorted(keys)))
        raise InputError(f"{name}{signature}: {error}. It is called with {given}") from None


def _arguments(values: dict[str, Any]) -> list[str]:
    given = values.get(ARGUMENTS)
    if not isinstance(given, list | tuple) or not given:
        example = "[./solver,{instance},{seed},{time_limit},{plan}]"
        raise InputError(f"{ARGUMENTS} must be a list of arguments, as in {example}")
    # YAML reads a bare {plan} as a mapping.
    arguments = [
        f"{{{next(iter(each))}}}" if isinstance(each, dict) and len(each) == 1 else str(each)
        for each in given
    ]
    own = values.keys() - {ARGUMENTS, "time_limit"}
    used = {name for argument in arguments for name in PLACEHOLDER.findall(argument)}
    for name in sorted(used - {*PLACEHOLDERS, *own}):
        hint = suggestion(name, [*PLACEHOLDERS, *own])
        raise InputError(f"{ARGUMENTS} has an unknown placeholder {{{name}}}. {hint}")
    for name in sorted({"instance", "plan", *own} - used):
        raise InputError(f"{ARGUMENTS} must have the placeholder {{{name}}}")
    if not shutil.which(arguments[0]):
        hint = "Give its path as ./NAME, and make it executable"
        raise InputError(f"{ARGUMENTS}: cannot run {arguments[0]!r}. {hint}")
    return arguments
