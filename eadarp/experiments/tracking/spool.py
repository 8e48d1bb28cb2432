"""Results on disk from the moment they arrive until the store has them."""

import json
import os
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

from eadarp.errors import InputError
from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.cleaning import HASH_LENGTH, storable
from eadarp.experiments.running.work import Outcome
from eadarp.paths import cache_folder
from eadarp.writing import write_atomically

# The endings of a result's file.
WAITING = ".json"
CLAIMED = ".claimed.json"  # someone has begun to log it, and it counts as waiting too
REFUSED = ".refused"


class Entry(NamedTuple):
    """A result with all that is needed to log it."""

    id: str  # begins with the time of its arrival
    cell: Cell
    seed: int
    replaces: str | None  # the id of a finished run
    outcome: Outcome

    def to_json(self) -> str:
        cell = self.cell
        fields = cell.key, cell.params, cell.code, cell.source, cell.benchmark, cell.provenance
        return json.dumps(self._asdict() | {"cell": fields})

    @classmethod
    def from_json(cls, text: str) -> "Entry":
        """Read a result's file, and raise ValueError if it is damaged."""
        try:
            values = json.loads(text)
            cell, seed = Cell(*values["cell"]), int(values["seed"])
            if not (cell.key.isalnum() and cell.title):
                raise ValueError("it names no cell")
            outcome = cast(Outcome, dict(values["outcome"]))  # a damaged one fails when logged
            return cls(values["id"], cell, seed, values["replaces"], outcome)
        except (LookupError, TypeError, AttributeError) as error:
            raise ValueError(repr(error)) from None


def entry_id(path: Path) -> str:
    return path.name.partition(".")[0]


class Spool:
    """Shared by all sweeps on a store; claim and remove results only under the store's lock.

    A result that its folder cannot take goes to a spare one, which may be on another disk. Failing
    that, it is held in memory under the path that it should have.
    """

    def __init__(self, folder: Path, experiment: str) -> None:
        workspace = os.environ.get("MLFLOW_WORKSPACE", "").strip()
        if workspace not in ("", "default"):  # each has its own experiment of this name
            folder /= f"workspace-{_digest(workspace)}"
        self.folder = folder / _digest(experiment)
        self.spares = [home / _digest(str(self.folder)) for home in _spare_homes()]
        self.held: dict[Path, str] = {}
        self.holding = threading.Lock()  # results arrive in one thread and leave in another
        self.trouble = ""  # why the folder first failed to take a result

    def put(self, entry: Entry) -> None:
        path, text = self.folder / (entry.id + WAITING), entry.to_json()
        if not self._save(path, text):
            with self.holding:
                self.held[path] = text

    def _save(self, path: Path, text: str) -> bool:
        """Write a result to its path or else to a spare folder, and tell whether either worked."""
        try:
            write_atomically(path, text)
            return True
        except InputError as error:
            reason = getattr(error.__context__, "strerror", error)
            self.trouble = self.trouble or f"cannot write in {self.folder}: {reason}"
        for spare in self.spares:
            with suppress(OSError, InputError):
                spare.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                if _is_ours(spare.parent):
                    write_atomically(spare / path.name, text)
                    return True
        return False

    def save_held(self) -> None:
        """Move results from memory to disk, as far as there is room now."""
        with self.holding:
            for path, text in list(self.held.items()):
                if not self._save(path, text):
                    return
                del self.held[path]

    def waiting(self) -> list[Path]:
        """List the results that are yet to be logged, the oldest first."""
        return self._listed(WAITING)

    def successes(self) -> Iterator[Entry]:
        """Read those of the waiting results that are no failures."""
        for path in self.waiting():
            with suppress(OSError, ValueError):  # it is gone or damaged
                if "error" not in (entry := self.read(path)).outcome:
                    yield entry

    def refused(self) -> list[Path]:
        return self._listed(REFUSED)

    def _listed(self, suffix: str) -> list[Path]:
        folders = [self.folder, *(spare for spare in self.spares if _is_ours(spare.parent))]
        with self.holding:
            held = [path for path in self.held if path.name.endswith(suffix)]
        saved = [path for folder in folders for path in folder.glob(f"[!.]*{suffix}")]
        return sorted({*held, *saved}, key=lambda path: path.name)

    def read(self, path: Path) -> Entry:
        return Entry.from_json(self.held.get(path) or path.read_text(encoding="utf-8"))

    def rename(self, path: Path, suffix: str) -> Path:
        """Mark a result as CLAIMED or REFUSED, which takes no room."""
        with self.holding:
            path = self._locate(path)
            renamed = path.with_name(entry_id(path) + suffix)
            if path in self.held:
                self.held[renamed] = self.held.pop(path)
            else:
                path.replace(renamed)
        return renamed

    def remove(self, path: Path) -> None:
        with self.holding:
            if self.held.pop(path, None) is None:
                self._locate(path).unlink(missing_ok=True)

    def _locate(self, path: Path) -> Path:
        """Find where a result is now, as one that was held may have gone to a spare folder."""
        if not self.trouble or path in self.held:
            return path
        places = (spare / path.name for spare in self.spares if _is_ours(spare.parent))
        return next((place for place in places if place.exists()), path)


def _spare_homes() -> list[Path]:
    homes = [cache_folder() / "pending"]
    with suppress(FileNotFoundError):  # no temporary folder has room
        homes.append(Path(tempfile.gettempdir()) / f"eadarp-pending-{os.getuid()}")
    return homes


def _digest(name: str) -> str:
    return uuid.uuid5(uuid.NAMESPACE_OID, storable(name)).hex[:HASH_LENGTH]


def _is_ours(folder: Path) -> bool:
    """Whether the user owns the folder. In a shared place, anyone might have made it."""
    try:
        return folder.lstat().st_uid == os.getuid()
    except OSError:
        return False
