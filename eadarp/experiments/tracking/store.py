"""Finds and opens the MLflow store."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from filelock import FileLock

from eadarp.errors import InputError, suggestion
from eadarp.experiments.network import require_reachable, within, without_password
from eadarp.experiments.tracking.sqlite_runs import connect

OUTPUTS = Path("outputs")
SQLITE = "sqlite:///"
STORE_FORMAT_VERSION = 1
VERSION_TAG = "eadarp.format_version"
BESIDE_TAG = "eadarp.artifact_folder"  # set where artifacts lie beside the database


@dataclass(frozen=True)
class Store:
    uri: str
    database: Path | None  # the file, if it is SQLite

    @classmethod
    def at(cls, uri: str | None) -> "Store":
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{OUTPUTS}/mlflow.db"
        if uri.startswith(SQLITE):
            path = Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])).expanduser().resolve()
            return cls(_sqlite_uri(path), path)
        if "://" not in uri or uri.startswith("file:"):
            raise InputError(
                f"{uri!r} is no tracking address. Use sqlite:///PATH/mlflow.db or http://HOST:PORT"
            )
        return cls(uri, None)

    def __str__(self) -> str:
        return str(self.database or without_password(self.uri))

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    @property
    def workspace(self) -> Path:
        """For the lock, and for results that the store has yet to take."""
        if self.database:
            return self.database.with_name(f"{self.database.name}.pending")
        return OUTPUTS.resolve() / "pending" / hashlib.sha256(str(self).encode()).hexdigest()[:12]

    def lock(self) -> FileLock:
        try:
            self.workspace.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write in {self.workspace}: {error.strerror}") from None
        return FileLock(self.workspace / "lock", poll_interval=0.005)

    def require_reachable(self) -> None:
        if self.is_server:
            port = 443 if self.uri.startswith("https") else 80
            require_reachable("the tracking server", self.uri, port)

    def open(self, create: bool = False) -> Any:
        """An MlflowClient. A store that was moved learns where its artifacts now are."""
        self.require_reachable()
        if self.database and not self.database.exists():
            if not create:
                raise InputError(f"there is no store at {self.database}. Run a sweep first")
            with self.lock():
                _create_database(self.database)
        from mlflow import MlflowClient

        with self.errors_as_input_errors():
            client = MlflowClient(self.uri)
            within(8 if self.is_server else 120, lambda: client.search_experiments(max_results=1))
            if self.database and os.access(self.database, os.W_OK):
                _relocate_artifacts(self.database)
        return client

    @contextmanager
    def errors_as_input_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # of MLflow, or of any database or HTTP library under it
            cause = str(error).strip().partition("\n")[0][:300]
            raise InputError(f"cannot use the tracking store at {self}: {cause}") from None

    def experiment_id(self, client: Any, name: str, create: bool = False) -> str:
        experiment = client.get_experiment_by_name(name)
        if experiment is None and create:
            tags = {
                "mlflow.experimentKind": "custom_model_development",
                VERSION_TAG: str(STORE_FORMAT_VERSION),
            }
            location = None
            if not self.is_server:
                tags[BESIDE_TAG] = f"artifacts/{hashlib.sha256(name.encode()).hexdigest()[:12]}"
                home = self.database.parent if self.database else OUTPUTS.resolve()
                location = (home / tags[BESIDE_TAG]).as_uri()
            return client.create_experiment(name, location, tags)
        if experiment is None:
            names = [each.name for each in client.search_experiments()]
            raise InputError(f"{self} has no experiment {name!r}. {suggestion(name, names)}")
        if experiment.lifecycle_stage != "active":
            raise InputError(f"the experiment {name!r} was deleted. Restore it, or name another")
        if experiment.tags.get(VERSION_TAG, "1") != str(STORE_FORMAT_VERSION):
            raise InputError(
                f"the experiment {name!r} was written by a later release. Upgrade eadarp"
            )
        return experiment.experiment_id


def _sqlite_uri(path: Path) -> str:
    return SQLITE + str(path).replace("%", "%25").replace("?", "%3F")


def _create_database(path: Path) -> None:
    """Built aside and moved into place, as MLflow cannot recover a half-made database."""
    from mlflow import MlflowClient

    if path.exists():
        return
    with tempfile.TemporaryDirectory() as scratch:
        draft, copy = Path(scratch) / "mlflow.db", path.with_name(f".{path.name}.part")
        MlflowClient(_sqlite_uri(draft)).search_experiments()
        copy.unlink(missing_ok=True)
        with closing(connect(draft)) as source, closing(connect(copy)) as target:
            source.backup(target)
            target.execute("PRAGMA journal_mode=WAL")  # more than halves the cost of a run
        copy.replace(path)


def _relocate_artifacts(database: Path) -> None:
    """MLflow stores absolute artifact paths, and has no call to change them."""
    with closing(connect(database)) as connection, connection:
        experiments = connection.execute(
            "SELECT experiment_id, artifact_location, value FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = ?",
            (BESIDE_TAG,),
        ).fetchall()
        for experiment, old, folder in experiments:
            new = (database.parent / folder).as_uri()
            if new != old:
                connection.execute(
                    "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1) "
                    "WHERE experiment_id = :id AND substr(artifact_uri, 1, length(:old)) = :old",
                    {"new": new, "old": old, "id": experiment},
                )
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (new, experiment),
                )
