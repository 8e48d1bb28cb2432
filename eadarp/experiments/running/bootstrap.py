"""The first thing that a worker runs: it puts the sweep's code in place.

This module travels by value and imports nothing of the package, since the worker may have no copy
of it or another one. Ray's own `py_modules` would lose to a copy in the current folder, and
clashes with the environment of a submitted job.
"""

import hashlib
import importlib
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

NAMESPACE = "eadarp"  # in Ray's key-value store
OUTPUT = "output"  # the key, beside the stages, of what a run has printed so far
REAL_HOME = "EADARP_REAL_HOME"
KEY_LENGTH = 16
Files = dict[str, bytes]  # by path below the folder that is on Python's path
_installed: dict[str, Path] = {}  # the folders, by the bundle's key


def run_task(
    ticket: str, instance: bytes, work: bytes, seed: int, *bundles: tuple[str, Files, str]
) -> object:
    """Install the bundles, do one run with their code, and return its outcome.

    Each stage is noted under the ticket, so that the task queue can tell a hang from a wait.
    """
    from ray.experimental import internal_kv

    def note(stage: str) -> None:
        internal_kv._internal_kv_put(f"{ticket}/{stage}", b"", namespace=NAMESPACE)

    def deposit(text: str) -> None:
        internal_kv._internal_kv_put(f"{ticket}/{OUTPUT}", text.encode(), namespace=NAMESPACE)

    note("loading")
    try:
        if REAL_HOME in os.environ:  # a solver may look for its licence there
            os.environ["HOME"] = os.environ.pop(REAL_HOME)
        os.environ["EADARP_SHIPPED"] = "1"
        folders = [_install(Bundle(*bundle)) for bundle in bundles]
        task = importlib.import_module("eadarp.experiments.running.task")
        return task.run_pickled(instance, work, seed, note, deposit, folders[-1])
    finally:
        internal_kv._internal_kv_del(f"{ticket}/", del_by_prefix=True, namespace=NAMESPACE)


class Bundle(NamedTuple):
    """Code to ship to the workers."""

    key: str
    files: Files
    origin: str  # a folder in which the code may look for data beside itself, or empty

    @classmethod
    def of(cls, files: Files, origin: str = "") -> "Bundle":
        digest = hashlib.sha256(os.fsencode(origin))
        for name, content in sorted(files.items()):
            digest.update(f"{name}{len(content)}".encode() + content)
        return cls(digest.hexdigest()[:KEY_LENGTH], files, origin)


def _install(bundle: Bundle) -> Path:
    """Put the bundle's files first on Python's path, and return their folder."""
    if bundle.key not in _installed:
        folder = _unpacked(bundle)
        if bundle.origin:
            _link_data(Path(bundle.origin), folder)
        _forget_other_copies(bundle)
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        _installed[bundle.key] = folder
    return _installed[bundle.key]


def _link_data(origin: Path, folder: Path) -> None:
    """Link all but the code in `origin` into the folder, if this node can see it."""
    for path in origin.glob("*"):
        with suppress(OSError):
            is_code = path.suffix == ".py" or (path / "__init__.py").exists()
            if not is_code and path.name != "__pycache__":  # which may be of another version
                (folder / path.name).symlink_to(path)


def _forget_other_copies(bundle: Bundle) -> None:
    """Unload the bundle's modules where they were imported from files that differ from its own."""
    sources = {path: text for path, text in bundle.files.items() if path.endswith(".py")}
    for name in set(map(top_module, bundle.files)):
        if (file := getattr(sys.modules.get(name), "__file__", None)) is None:
            continue
        is_package = Path(file).stem == "__init__"
        root = Path(file).parent.parent if is_package else Path(file).parent
        if not _holds(root, sources):
            unload(name)


def top_module(file: str) -> str:
    """Name the top-level module of a file that is given by its path below the root."""
    return Path(file).parts[0].partition(".")[0]


def unload(top: str) -> None:
    """Have the next import of a top-level module, or of any below it, read its file again."""
    for name in [name for name in sys.modules if name.partition(".")[0] == top]:
        del sys.modules[name]


def _holds(folder: Path, files: Files) -> bool:
    try:
        return all((folder / name).read_bytes() == content for name, content in files.items())
    except OSError:
        return False


def _unpacked(bundle: Bundle) -> Path:
    """Write the files to the cache, where their bytecode lasts, or else to a temporary folder."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "eadarp" / "code"
    folder = cache / bundle.key
    if not folder.exists():
        with suppress(OSError):  # also if another worker was quicker
            cache.mkdir(parents=True, exist_ok=True)
            draft = _written(bundle, cache)
            try:
                draft.rename(folder)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    return folder if _holds(folder, bundle.files) else _written(bundle, None)


def _written(bundle: Bundle, parent: Path | None) -> Path:
    """Write the files to a new folder in `parent`, and return it."""
    folder = Path(tempfile.mkdtemp(prefix="eadarp-", dir=parent))
    for name, content in bundle.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        (folder / name).chmod(0o700)  # it may be a program
    return folder
