"""Finds and opens the MLflow store, and tells what an error says about it."""

import errno
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, unquote, urlencode, urlsplit
from urllib.request import getproxies

from filelock import FileLock

from eadarp.errors import InputError, suggestion
from eadarp.experiments.cells.cleaning import digest, storable
from eadarp.experiments.network import require_reachable, within, without_secrets
from eadarp.experiments.tracking import sqlite_file, tags

OUTPUTS = Path("outputs")
SQLITE = "sqlite:///"
STORE_FORMAT_VERSION = 1
PORTS = {"http": 80, "https": 443, "postgresql": 5432, "mysql": 3306, "mssql": 1433}
DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
LIBPQ_SCHEMES = ("postgresql", "postgresql+psycopg", "postgresql+psycopg2")
# Without these, libpq waits for hours on a connection whose packets are dropped.
LIBPQ_TIMEOUTS = {
    "connect_timeout": 20,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "tcp_user_timeout": 30_000,
}
SERVER_ANSWER_SECONDS = 8
DATABASE_ANSWER_SECONDS = 120
FULL_BYTES = 128 * 1024  # with less than this free, SQLite may fail without saying why
CAUSE_LENGTH = 300
PASSING_STATUSES = (
    HTTPStatus.UNAUTHORIZED,
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
# MLflow, urllib3 and requests each have their words for the status that a server or proxy gave.
_STATUS = re.compile(
    r"error code (\d{3}) !=|too many (\d{3}) error|^(\d{3}) (?:Client|Server) Error"
)
_FULL = re.compile(r"disk is full|No space left on device|quota exceeded")


@dataclass(frozen=True)
class Store:
    address: str
    database: Path | None  # the file, if it is SQLite
    outputs: Path = field(default_factory=OUTPUTS.resolve)  # for what other stores leave with us

    @classmethod
    def at(cls, uri: str | None) -> "Store":
        """Locate the store of a tracking address, or else the default one. Nothing is opened."""
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{OUTPUTS}/mlflow.db"
        if uri.startswith(SQLITE):
            text = uri.removeprefix(SQLITE).partition("?")[0]
            # A percent sign may be an escape, or part of the name.
            paths = [Path(each).expanduser().resolve() for each in (unquote(text), text)]
            there = (path for path in paths if path.exists() or path.parent.exists())
            return cls(uri, next(there, paths[0]))
        if "://" not in uri or uri.startswith("file:"):
            raise InputError(
                f"{without_secrets(uri)!r} is no tracking address. "
                "Use sqlite:///PATH/mlflow.db or http://HOST:PORT"
            )
        return cls(uri, None)

    def __str__(self) -> str:
        return str(self.database or without_secrets(self.address))

    @property
    def uri(self) -> str:
        if self.database:
            return sqlite_file.sqlite_uri(self.database)
        is_libpq = self.address.partition(":")[0] in LIBPQ_SCHEMES
        return _with_timeouts(self.address) if is_libpq else self.address

    @property
    def scheme(self) -> str:
        return self.address.partition(":")[0].partition("+")[0]

    @property
    def is_server(self) -> bool:
        return self.scheme in ("http", "https")

    @property
    def folder(self) -> Path:
        """The folder for the lock, and for results that the store has yet to take."""
        if self.database:
            return self.database.with_name(f"{self.database.name}.pending")
        return self.outputs / "pending" / digest(_without_login(self.address))

    def lock(self) -> FileLock:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write in {self.folder}: {error.strerror}") from None
        return FileLock(self.folder / "lock", poll_interval=0.005)

    def require_reachable(self) -> None:
        if self.is_server:
            if getproxies().keys().isdisjoint({self.scheme, "all"}):  # else only MLflow can tell
                require_reachable("the tracking server", self.address, PORTS[self.scheme])
        elif self.scheme in PORTS and _has_one_host(self.address):
            port = int(os.environ.get("PGPORT", 0)) if self.scheme == "postgresql" else 0
            require_reachable("the tracking database", self.address, port or PORTS[self.scheme])

    def open(self, create: bool = False) -> Any:
        """Make an MlflowClient. A store that was moved learns where its artifacts now are."""
        self.require_reachable()
        if self.database and not self.database.exists() and not create:
            raise InputError(f"there is no store at {self.database}. Run a sweep first")
        from mlflow import MlflowClient

        with self.errors_as_input_errors():
            if self.database and not self.database.exists():
                with self.lock():
                    sqlite_file.create_database(self.database)
            elif self.scheme in DATABASES:
                self._require_current_schema()
            client = MlflowClient(self.uri)
            seconds = SERVER_ANSWER_SECONDS if self.is_server else DATABASE_ANSWER_SECONDS
            within(seconds, lambda: client.search_experiments(max_results=1))
            if self.database and os.access(self.database, os.W_OK):
                sqlite_file.relocate_artifacts(self.database)
        return client

    def _require_current_schema(self) -> None:
        """Upgrade an older SQLite store with a backup, and refuse any other of another version.

        MLflow itself would refuse an older store, or migrate it in place with no backup.
        """
        from alembic.script import ScriptDirectory
        from mlflow.store.db.utils import _get_alembic_config, _get_schema_version
        from sqlalchemy import NullPool, create_engine

        engine = create_engine(self.uri, poolclass=NullPool)
        revision = _get_schema_version(engine)
        if revision is None or (self.database and revision == sqlite_file.blank_revision()):
            return
        history = ScriptDirectory.from_config(_get_alembic_config("")).walk_revisions()
        newest, *older = (each.revision for each in history)
        if revision == newest:
            return
        if revision not in older:
            raise InputError(f"a later MLflow wrote {self}. Upgrade the package mlflow")
        if not self.database:
            raise InputError(
                f"an older MLflow wrote {self}. Back the database up, then run "
                "`mlflow db upgrade` with its address"
            )
        with self.lock():
            if _get_schema_version(engine) == revision:  # else another process was quicker
                sqlite_file.upgrade_database(self.database, revision)

    @contextmanager
    def errors_as_input_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # of MLflow, or of any database or HTTP library under it
            cause = cause_of(error)
            with suppress(OSError):
                if self.database and shutil.disk_usage(self.database.parent).free < FULL_BYTES:
                    cause += ". Its disk is full"
            raise InputError(f"cannot use the tracking store at {self}: {cause}") from None

    def experiment(self, client: Any, name: str, create: bool = False) -> Any:
        """Fetch the experiment, and refuse one that is deleted or of a later format."""
        name = storable(name)
        experiment = client.get_experiment_by_name(name)
        if experiment is None and create:
            return client.get_experiment(self._create_experiment(client, name))
        if experiment is None:
            names = [each.name for each in client.search_experiments()]
            raise InputError(f"{self} has no experiment {name!r}. {suggestion(name, names)}")
        if experiment.lifecycle_stage != "active":
            raise deleted_experiment(name)
        if experiment.tags.get(tags.VERSION, "1") != str(STORE_FORMAT_VERSION):
            raise InputError(
                f"the experiment {name!r} was written by a later release. Upgrade eadarp"
            )
        return experiment

    def experiment_id(self, client: Any, name: str) -> str:
        return self.experiment(client, name).experiment_id

    def _create_experiment(self, client: Any, name: str) -> str:
        from mlflow.environment_variables import MLFLOW_ENABLE_WORKSPACES

        marks = {
            "mlflow.experimentKind": "custom_model_development",
            tags.VERSION: str(STORE_FORMAT_VERSION),
        }
        location = None
        if not self.is_server and not MLFLOW_ENABLE_WORKSPACES.get():  # those choose the place
            marks[tags.BESIDE] = f"artifacts/{digest(name)}"
            home = self.database.parent if self.database else self.outputs
            location = (home / marks[tags.BESIDE]).as_uri()
        return client.create_experiment(name, location, marks)


def read_artifact(client: Any, run_id: str, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        return Path(client.download_artifacts(run_id, name, scratch)).read_bytes()


def deleted_experiment(name: str) -> InputError:
    return InputError(f"the experiment {name!r} was deleted. Restore it, or name another")


def _without_login(address: str) -> str:
    """Keep what tells one store from another, so that results wait through a new password."""
    address = re.sub(r"(?<=://)\S*@", "", address)
    return re.sub(r"(?i)([?&](?:password|pwd)=)[^&\s]*", r"\1***", address)


def _with_timeouts(address: str) -> str:
    """Add those of libpq's timeouts that the user has not set."""
    query = address.partition("?")[2]
    given = set(parse_qs(query))
    if "PGCONNECT_TIMEOUT" in os.environ:
        given.add("connect_timeout")
    ours = {key: value for key, value in LIBPQ_TIMEOUTS.items() if key not in given}
    return f"{address}{'&' if '?' in address else '?'}{urlencode(ours)}"


def _has_one_host(address: str) -> bool:
    """Check that a database's address names no socket, several hosts or a port in its query."""
    parts = urlsplit(address)
    return bool(parts.hostname) and "," not in parts.netloc and not parts.query


def cause_of(error: BaseException) -> str:
    """Word the error in one line, with a remedy if there is a known one."""
    cause = storable(" ".join(without_secrets(_first_line(error).split(" "))))[:CAUSE_LENGTH]
    if isinstance(error, ModuleNotFoundError):
        return f"{cause}. Install the database's driver"
    if "Invalid Host header" in str(error):
        return (
            "the server refuses this host name (403). Start `mlflow server` with "
            "`--allowed-hosts HOST:PORT`, as they are in this address"
        )
    return cause


def is_full_disk(error: BaseException) -> bool:
    return any(
        getattr(each, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or _FULL.search(_first_line(each))
        for each in _chain(error)
    )


def may_pass(error: BaseException) -> bool:
    """Whether the link, the disk or a busy store is to blame, and not what was being written."""
    for each in _chain(error):
        if status := _STATUS.search(_first_line(each)):
            return int(next(filter(None, status.groups()))) in PASSING_STATUSES
        if getattr(each, "get_http_status_code", lambda: None)() in PASSING_STATUSES:
            return True
        if isinstance(each, OSError | MemoryError | sqlite3.OperationalError):
            return True
    return False


def _first_line(error: BaseException) -> str:
    """Cut off the later lines, which may quote what was being written, such as a solver's error."""
    return str(error).strip().partition("\n")[0] or type(error).__name__


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """Yield the error and those that led to it."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
