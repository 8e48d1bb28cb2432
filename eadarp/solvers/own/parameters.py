"""The keys of a user's solver, and finding what they name."""

import inspect
import os
import pkgutil
import re
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eadarp.errors import InputError, require_number, suggestion

FUNCTION, PROGRAM = "custom", "command"  # the solvers' names
TARGET, ARGUMENTS = "_target_", "command"  # their keys
CPUS = "cpus"  # a key that a sweep reserves CPUs by, and that a solver need not take
MOST_CPUS = 4096
PLACEHOLDERS = ("instance", "seed", "time_limit", "plan")
PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")
PROGRAM_SECONDS = 60.0  # its time limit, if none is given


def own_parameters(solver: str, values: dict[str, Any]) -> dict[str, Any]:
    """Check the solver's keys and add defaults, so that a faulty one is refused before any run."""
    values = {"time_limit": None, **values}
    for key in values:
        if key in ("instance", "seed") or (solver == PROGRAM and key == "plan"):
            raise InputError(f"a solver cannot have a key named {key}: eadarp passes that itself")
        if not isinstance(key, str) or not re.fullmatch(r"[\w-]{1,200}", key):
            raise InputError(f"a solver's key has only letters, digits, _ and -, not {key!r}")
    if solver == PROGRAM and values["time_limit"] is None:
        values["time_limit"] = PROGRAM_SECONDS
    if values["time_limit"] is not None:
        require_number("time_limit", values["time_limit"])
        values["time_limit"] = float(values["time_limit"])
    if solver == PROGRAM:
        values[ARGUMENTS] = _arguments(values)
        takes_cpus = any(f"{{{CPUS}}}" in argument for argument in values[ARGUMENTS])
    else:
        function = find_function(values.get(TARGET))
        keys = function_keys(function, values)
        require_arguments(function, **dict.fromkeys(("instance", "seed", *sorted(keys))))
        takes_cpus = CPUS in keys
    if values.get(CPUS) is not None and not takes_cpus:  # else -1, say, may mean something to it
        require_number(CPUS, values[CPUS], 1, MOST_CPUS, whole=True)
    return values


def function_keys(function: Callable[..., Any], values: dict[str, Any]) -> dict[str, Any]:
    """Choose the values that the function is called with: `cpus` only if it takes that."""
    keys = {key: value for key, value in values.items() if key != TARGET}
    if CPUS in keys:
        try:
            inspect.signature(function).bind_partial(cpus=None)
        except TypeError:
            del keys[CPUS]
        except ValueError:  # compiled functions may have no signature
            pass
    return keys


def signature_defaults(values: dict[str, Any]) -> dict[str, Any]:
    """Find the values that the function takes from its own signature, for lack of a key."""
    try:
        parameters = inspect.signature(find_function(values[TARGET])).parameters
    except ValueError:  # compiled functions may have no signature
        return {}
    unset = parameters.keys() - {"instance", "seed", *values}
    return {
        key: each.default
        for key, each in parameters.items()
        if key in unset and each.default is not each.empty
    }


def named_paths(value: object) -> list[str]:
    """List the files and folders that a solver's values name, at any depth and as in --in=PATH."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [path for each in value for path in named_paths(each)]
    if not isinstance(value, str | os.PathLike):
        return []
    text = os.fsdecode(value)
    return [each for each in (text, text.partition("=")[2]) if _is_input(os.path.expanduser(each))]


def _is_input(path: str) -> bool:
    """Tell whether this is a file, or a folder other than those that every sweep writes into."""
    if not os.path.isdir(path):
        return os.path.isfile(path)
    busy = Path("outputs"), Path(tempfile.gettempdir())
    return not any(each.resolve().is_relative_to(Path(path).resolve()) for each in busy)


def cpus_wanted(values: dict[str, Any]) -> int:
    """Tell how many CPUs a run of the solver is to have to itself."""
    cpus = values.get(CPUS)
    return int(cpus) if isinstance(cpus, int | float) and 1 <= cpus <= MOST_CPUS else 1


def find_function(
    target: object, key: str = TARGET, example: str = "mine.solve"
) -> Callable[..., Any]:
    """Load a function or a class by its dotted name, from the current folder or a package."""
    if callable(target):
        return target
    if not isinstance(target, str) or not re.fullmatch(r"\w+([.:]\w+)+", target):
        raise InputError(f"{key} must name code of yours, as in {example}, not {target!r}")
    try:
        with _current_folder_first():
            function = pkgutil.resolve_name(target)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        inside = [each for each in frames if each.name == "<module>"]
        where = f" ({inside[-1].filename}, line {inside[-1].lineno})" if inside else ""
        raise InputError(f"{key}: cannot load {target}: {error!r}{where}") from None
    if not callable(function):
        raise InputError(f"{key}: {target} is no function")
    return function


def name_of(code: Any) -> str:
    """The dotted name of a function or class, or that of an object's class."""
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}.{named.__qualname__}"


def require_arguments(function: Callable[..., Any], /, *names: str, **keys: Any) -> None:
    """Refuse a function or class that cannot be called with so many arguments and these keys."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions may have none
        return
    try:
        signature.bind(*names, **keys)
    except TypeError as error:
        name = getattr(function, "__name__", type(function).__name__)
        given = ", ".join([*names, *(f"{key}=" for key in keys)]) or "nothing"
        # The cause comes first, as a config file is blamed for the first key that is mentioned.
        message = f"{name}: {error}. It takes {signature}, and is called with {given}"
        raise InputError(message) from None


@contextmanager
def _current_folder_first() -> Iterator[None]:
    """Put the current folder first on the import path within the block, and last after it."""
    folder = os.getcwd()
    # A worker has the sweep's copy on its path already, and that must win.
    if os.environ.get("EADARP_SHIPPED") or folder in sys.path[:1]:
        yield
        return
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:  # so that its later imports work, and it hides none of ours
            sys.path.append(folder)


def _arguments(values: dict[str, Any]) -> list[str]:
    """Check the program's command line, and return it with its placeholders still in it."""
    given = values.get(ARGUMENTS)
    if not isinstance(given, list | tuple) or not given:
        example = "[./solver,{instance},{seed},{time_limit},{plan}]"
        raise InputError(f"{ARGUMENTS} must be a list of arguments, as in {example}")
    arguments = [_as_text(each) for each in given]
    own = values.keys() - {ARGUMENTS, "time_limit"}
    used = {name for argument in arguments for name in PLACEHOLDER.findall(argument)}
    if unknown := used - {*PLACEHOLDERS, *own}:
        name = min(unknown)
        hint = suggestion(name, [*PLACEHOLDERS, *own])
        raise InputError(f"{ARGUMENTS} has an unknown placeholder {{{name}}}. {hint}")
    if unused := {"instance", "plan", *own} - used - {CPUS}:
        raise InputError(f"{ARGUMENTS} must have the placeholder {{{min(unused)}}}")
    if not shutil.which(arguments[0]):
        hint = "Give its path as ./NAME, and make it executable"
        raise InputError(f"{ARGUMENTS}: cannot run {arguments[0]!r}. {hint}")
    return arguments


def _as_text(argument: object) -> str:
    if isinstance(argument, dict) and len(argument) == 1:  # YAML reads a bare {plan} as a mapping
        (name,) = argument
        return f"{{{name}}}"
    return str(argument)
