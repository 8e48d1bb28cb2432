"""The file behind an SQLite store: making, upgrading, moving and mending it."""

import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from eadarp.errors import InputError
from eadarp.experiments.tracking import tags
from eadarp.paths import cache_folder
from eadarp.terminal import say
from eadarp.writing import write_atomically

BUSY_SECONDS = 60  # to wait for another writer


def connect(database: Path) -> sqlite3.Connection:
    # Threads use a connection in turn, under the store's lock.
    return sqlite3.connect(database, timeout=BUSY_SECONDS, check_same_thread=False)


def sqlite_uri(path: Path) -> str:
    """Write the path as the installed SQLAlchemy reads it: 2.1 decodes `%`, and 2.0 does not."""
    from sqlalchemy import make_url

    for text in (str(path).replace("%", "%25").replace("?", "%3F"), str(path)):
        if make_url(uri := f"sqlite:///{text}").database == str(path):
            return uri
    raise InputError(f"{path}: this SQLAlchemy cannot open a path with a `?`. Rename the folder")


def create_database(path: Path) -> None:
    """Build the database aside and move it into place, as MLflow cannot mend a half-made one."""
    if path.exists():
        return
    draft = path.with_name(f".{path.name}.part")
    write_atomically(draft, _blank_database())
    with closing(connect(draft)) as connection:
        with connection:
            home = (path.parent / "artifacts" / "0").as_uri()
            connection.execute("UPDATE experiments SET artifact_location = ?", (home,))
        connection.execute("PRAGMA journal_mode=WAL")  # more than halves the cost of a run
    draft.replace(path)


def _blank_path() -> Path:
    """Name the empty database that we keep, as MLflow takes seconds to build one."""
    return cache_folder() / f"mlflow-{version('mlflow')}.db"


def blank_revision() -> str | None:
    """Read the installed MLflow's schema from the empty database, if we have that."""
    with suppress(sqlite3.Error):
        uri = f"{_blank_path().absolute().as_uri()}?immutable=1&mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]
    return None


def _blank_database() -> bytes:
    kept = _blank_path()
    with suppress(OSError):
        return kept.read_bytes()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "mlflow.db"
        SqlAlchemyStore(sqlite_uri(draft), scratch).engine.dispose()
        content = draft.read_bytes()
    with suppress(InputError):
        write_atomically(kept, content)
    return content


def upgrade_database(path: Path, revision: str) -> None:
    """Migrate a copy that then takes over, as MLflow's migrations are not atomic."""
    from mlflow.store.db.utils import _initialize_tables
    from sqlalchemy import create_engine

    backup = path.with_name(f"{path.name}.{revision}.backup")
    if backup.exists():
        backup = backup.with_suffix(f".{time.time_ns()}.backup")
    say(f"Upgrading {path}, which an older MLflow wrote. It is kept as it was in {backup.name}")
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / "mlflow.db"
        _copy(path, draft)
        draft.replace(backup)
        _copy(path, draft)
        engine = create_engine(sqlite_uri(draft))
        try:
            _initialize_tables(engine)
        finally:
            engine.dispose()
        _copy(draft, path)


def _copy(source: Path, target: Path) -> None:
    """Copy a database in one transaction, with whatever is still in its write-ahead log."""
    with closing(connect(source)) as reader, closing(connect(target)) as writer:
        reader.backup(writer)


def relocate_artifacts(database: Path) -> None:
    """Point a moved store at its artifacts. MLflow has no call to change their absolute paths."""
    with closing(connect(database)) as connection, connection:
        experiments = connection.execute(
            "SELECT experiment_id, artifact_location, value FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = ?",
            (tags.BESIDE,),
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
