"""The code behind a run, ours or a user's: its hash for the run's identity, and files to ship."""

import ast
import hashlib
import importlib.util
import os
import re
import shutil
import site
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import NamedTuple

from eadarp.errors import InputError
from eadarp.experiments.running.bootstrap import Bundle, Files, top_module
from eadarp.paths import PACKAGE
from eadarp.solvers import PARAMETERS

HASH_LENGTH = 12
PROGRAM_FILES = "eadarp-programs"  # a folder in the bundle
MAX_SHIPPED_BYTES = 200_000_000


@cache
def code_version(solver: str) -> str:
    """Hash the sources that decide a solver's results."""
    # As text, so that a checkout's line ends make no difference.
    texts = {path: path.read_text(encoding="utf-8").encode() for path in deciding_sources(solver)}
    return files_hash({path.relative_to(PACKAGE).as_posix(): text for path, text in texts.items()})


def deciding_sources(solver: str) -> list[Path]:
    packages = ["model", "checker"]
    if solver in PARAMETERS:
        packages += ["jit", "routing", f"solvers/{solver}"]
    else:
        packages.append("solvers/own")
    if solver in ("exact", "live"):  # they get their plans from lns
        packages.append("solvers/lns")
    shared = PACKAGE.glob("solvers/*.py")
    return [*shared, *(path for name in packages for path in (PACKAGE / name).rglob("*.py"))]


def files_hash(files: Files) -> str:
    return Bundle.of(files).key[:HASH_LENGTH]


def content_hash(content: bytes) -> str:
    return files_hash({"": content})


def package_files(package: Path) -> Files:
    paths = (path for path in sorted(package.rglob("*")) if "__pycache__" not in path.parts)
    return {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file()
    }


class OwnCode(NamedTuple):
    digests: dict[str, str]  # of the files that decide the results, by their name
    shipped: Files


@cache
def function_code(target: str, folder: Path) -> OwnCode:
    """Collect the files of a user's function. A package among them is shipped with its data."""
    sources: Files = {}
    data: Files = {}
    for name, path in _imported_files(target, folder).items():
        sources[name] = path.read_bytes()
        if name == f"{top_module(name)}/__init__.py":
            package = path.parent
            size = sum(each.stat().st_size for each in package.rglob("*") if each.is_file())
            _require_shippable(package, size)
            data |= package_files(package)
    return OwnCode({name: content_hash(text) for name, text in sources.items()}, data | sources)


def _imported_files(target: str, folder: Path) -> dict[str, Path]:
    """Find the function's module, and all that it imports from beside it or from `folder`.

    The keys are the files' paths below their root.
    """
    top = re.split(r"[.:]", target)[0]
    home = module_root(top)
    if home is None or top == "eadarp":
        return {}
    is_installed = holds_libraries(home)  # what lies beside it is then a dependency
    files: dict[str, Path] = {}
    waiting = [target.replace(":", ".")]
    while waiting:
        parts = waiting.pop().split(".")
        if parts[0] == "eadarp" or (is_installed and parts[0] != top):
            continue
        for root, path in _module_files(parts, [home, folder]):
            name = path.relative_to(root).as_posix()
            if name not in files:
                files[name] = path
                if path.suffix == ".py":
                    waiting += imported_names(name, path.read_bytes())
    return files


def holds_libraries(folder: Path) -> bool:
    """Tell whether the folder lies where Python's own or installed packages do."""
    installed = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return any(folder.is_relative_to(each) for each in installed)


def module_root(name: str) -> Path | None:
    """Find the folder from which a top-level module is imported."""
    spec = importlib.util.find_spec(name)
    if spec is None:
        return None
    places = list(spec.submodule_search_locations or [])
    if spec.has_location and spec.origin:
        places.append(spec.origin)
    return Path(places[0]).parent if places else None


def _module_files(parts: list[str], roots: list[Path]) -> Iterator[tuple[Path, Path]]:
    """Yield the files that importing a dotted name runs, each after its root."""
    for length in range(1, len(parts) + 1):
        stem = "/".join(parts[:length])
        names = [f"{stem}/__init__.py", *(stem + suffix for suffix in all_suffixes())]
        found = [(root, root / name) for root in roots for name in names if (root / name).is_file()]
        if found:
            yield found[0]


def syntax_nodes(source: bytes) -> Iterator[ast.AST]:
    with suppress(SyntaxError, ValueError):  # importing it will say so
        yield from ast.walk(ast.parse(source))


def imported_names(name: str, source: bytes) -> Iterator[str]:
    """Yield the dotted names that a file imports, in its functions too."""
    for node in syntax_nodes(source):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = name.split("/")[: -node.level] if node.level else []
            module = [*package, node.module] if node.module else package
            yield from (".".join([*module, alias.name]) for alias in node.names)


@cache
def program_code(arguments: tuple[str, ...]) -> OwnCode:
    """Hash the program and each argument that is a file, and ship those with a relative path."""
    code = OwnCode({}, {})
    for index, argument in enumerate(arguments):
        path = shutil.which(argument) if index == 0 else argument
        if path is None or not os.path.isfile(path):
            continue
        if Path(path).is_absolute():
            code.digests[argument] = path_hash(path)
            continue
        _require_shippable(Path(path), Path(path).stat().st_size)
        content = Path(path).read_bytes()
        code.digests[argument] = content_hash(content)
        code.shipped[shipped_name(argument, code.digests[argument])] = content
    return code


def require_same_modules(target: str, digests: Mapping[str, str]) -> None:
    """Refuse, on a worker, to run other files than the sweep has hashed."""
    for name, digest in digests.items():
        root = module_root(top_module(name))
        if root is None or not _has(root / name, digest):
            raise InputError(f"the worker has another {name} than the sweep has for {target}")


def on_this_node(argument: str, digests: Mapping[str, str], shipped: Path) -> str:
    """Return the argument, or its shipped copy if it names a file that is different here."""
    if (
        argument not in digests
        or Path(argument).is_absolute()
        or _has(Path(argument), digests[argument])
    ):
        return argument
    copy = shipped / shipped_name(argument, digests[argument])
    return str(copy) if copy.exists() else argument


def _has(path: Path, digest: str) -> bool:
    return path.is_file() and content_hash(path.read_bytes()) == digest


def shipped_name(argument: str, digest: str) -> str:
    return f"{PROGRAM_FILES}/{digest}/{Path(argument).name}"


def path_hash(name: str) -> str:
    """Hash a file, or the names and contents of all in a folder."""
    root, digests = Path(os.path.expanduser(name)), {}
    for path in (root, *root.rglob("*")):
        inner = path.relative_to(root)
        if os.path.isfile(path) and {"__pycache__", ".git"}.isdisjoint(inner.parts):
            with suppress(OSError), path.open("rb") as file:  # nor could the solver read it
                digests[ascii(inner.as_posix())] = hashlib.file_digest(file, "sha256").digest()
    return files_hash(digests)


def _require_shippable(path: Path, size: int) -> None:
    if size > MAX_SHIPPED_BYTES:
        raise InputError(
            f"{path} holds {size / 1e6:.0f} MB, and at most {MAX_SHIPPED_BYTES / 1e6:.0f} MB are "
            "shipped to the workers. Keep large data elsewhere, and name it by its absolute path"
        )
