"""The one rule for every output: a file is replaced only if it is just as we wrote it, or by force.

The ledger has an empty file for each content that was written, named by its kind and its hash. So
an output is known again under any name, and writers at the same time need no lock.
"""

import hashlib
import os
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from eadarp.errors import InputError
from eadarp.model.instance import Instance
from eadarp.paths import cache_folder
from eadarp.writing import destination, is_stream, require_writable, write_atomically


class Kind(Enum):
    """An output replaces only one of its own kind, so that a slip of a name loses no plan."""

    PLAN = "a plan"
    EXPORT = "an export"
    PICTURE = "a picture or map"
    REPORT = "a file of a report"
    PRESET = "a tuned preset"
    INSTANCE = "an instance"


@dataclass(frozen=True)
class OutputFile:
    path: Path
    kind: Kind
    force: bool = False
    inputs: Collection[Path] = ()  # of the command; not even force replaces these

    def require_replaceable(self) -> None:
        """Refuse a path that cannot be written, or at which writing would lose someone's work."""
        require_writable(self.path)
        file = destination(self.path)
        if file.is_block_device():
            raise InputError(f"{self.path}: will not overwrite it, as it is a disk")
        if self._is_input():
            raise InputError(
                f"{self.path}: will not overwrite it, as it is an input. Choose another name"
            )
        if is_occupied(file) and not self.force and self.kind not in _kinds_of(file):
            flag = "--force (force=True in Python)" if self.kind is Kind.EXPORT else "--force"
            raise InputError(
                f"{self.path}: will not overwrite it, as it is not known to be {self.kind.value} "
                f"just as eadarp wrote it. Choose another name, or give {flag}"
            )

    def write(self, content: str | bytes) -> None:
        self.require_replaceable()  # it may have changed during hours of work
        data = content.encode() if isinstance(content, str) else content
        if not is_stream(self.path):
            _enter(self.kind, data)  # first, so that no other writer finds the file unknown
        write_atomically(self.path, data)

    def remove_if_ours(self) -> None:
        """Remove an earlier output that would pass for today's. Force removes nothing more."""
        if self._is_input() or self.kind not in _kinds_of(self.path):
            return
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.path}: is out of date, and cannot be removed: {error.strerror}"
            ) from None

    def _is_input(self) -> bool:
        file = destination(self.path)
        return os.path.isfile(file) and any(
            os.path.exists(each) and os.path.samefile(file, each) for each in self.inputs
        )


def scenario_files(instance: Instance) -> tuple[Path, ...]:
    return instance.details.files if instance.details else ()


def is_occupied(path: Path) -> bool:
    """Tell whether a write to the path would replace any content."""
    file = destination(path)
    return file.is_block_device() or (file.is_file() and file.stat().st_size > 0)


def is_output(path: Path) -> bool:
    """Tell whether the file is just as one of the commands wrote it, whatever it is called."""
    return bool(_kinds_of(path))


def _kinds_of(path: Path) -> list[Kind]:
    with suppress(OSError):  # what cannot be read is not known to be ours
        if path.is_file():
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            return [kind for kind in Kind if _entry(kind, digest).exists()]
    return []


def _enter(kind: Kind, content: bytes) -> None:
    entry = _entry(kind, hashlib.sha256(content).hexdigest())
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.touch()
    except OSError as error:
        warnings.warn(
            f"cannot note in {entry.parent} what is written: {error.strerror}. Replacing it will "
            "need --force. EADARP_LEDGER names another folder",
            stacklevel=1,
        )


def _entry(kind: Kind, digest: str) -> Path:
    ledger = Path(os.environ.get("EADARP_LEDGER") or cache_folder() / "ledger").expanduser()
    return ledger / f"{kind.name.lower()}-{digest}"
