"""Results on disk from the moment they arrive until the store has them."""

import json
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eadarp.formats.files import write_atomically


class Spool:
    """Shared by all sweeps on a store; read it only under the store's lock."""

    def __init__(self, folder: Path, experiment: str) -> None:
        workspace = os.environ.get("MLFLOW_WORKSPACE", "").strip()
        if workspace not in ("", "default"):  # each has its own experiment of this name
            folder /= f"workspace-{uuid.uuid5(uuid.NAMESPACE_OID, workspace).hex[:12]}"
        self.folder = folder / uuid.uuid5(uuid.NAMESPACE_OID, experiment).hex[:12]
        self.journal = self.folder / "journal"
        self.seen = 0

    def put(self, entry: dict[str, Any]) -> None:
        write_atomically(self.folder / f"{entry['id']}.json", json.dumps(entry))

    def waiting(self) -> list[Path]:
        return sorted(self.folder.glob("*.json"))

    def skip_journal(self) -> None:
        """Take all that has been logged so far as known."""
        self.seen = self.journal.stat().st_size if self.journal.exists() else 0

    def announce(self, news: dict[str, Any]) -> None:
        """Tell the other sweeps what was just logged, which spares each a query per run."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.journal.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(news))
        self.skip_journal()

    def news(self) -> Iterator[dict[str, Any]]:
        """What the other sweeps have announced since the last look."""
        if not self.journal.exists():
            return
        with self.journal.open("rb") as file:
            file.seek(self.seen)
            lines = file.read().splitlines()
        self.skip_journal()
        for line in filter(None, lines):
            try:
                yield json.loads(line)
            except ValueError:  # its writer was killed mid-line
                continue
