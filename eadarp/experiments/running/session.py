"""Starts Ray on this machine, or joins a cluster."""

import logging
import os
import secrets
import site
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from eadarp.errors import InputError
from eadarp.experiments.network import require_reachable
from eadarp.paths import PACKAGE, cache_folder

MAX_TEMP_PATH = 20  # Ray's socket paths must fit in 107 bytes
START_ATTEMPTS = 3  # on a busy machine, Ray can miss its own fixed deadline
OBJECT_STORE_BYTES = 500_000_000
_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}
_ASK_CLUSTER = "import sys; from ray._raylet import GcsClient; GcsClient(address=sys.argv[1])"


def require_cluster(address: str) -> None:
    """Refuse an address at which no Ray head answers us."""
    if address == "auto":
        raise InputError("ray.address takes host:port; `auto` can hang on a dead cluster's files")
    require_reachable("the Ray cluster", address, 10001 if "://" in address else 6379)
    if "://" in address:
        return
    # In a process of its own, because Ray's client cannot be interrupted while it retries.
    hint = "Check the port, and that RAY_AUTH_TOKEN holds the cluster's token"
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _ASK_CLUSTER, address],
            capture_output=True,
            text=True,
            timeout=12,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"no Ray cluster answers at {address}. {hint}") from None
    if probe.returncode:
        cause = (probe.stderr.strip().splitlines() or [""])[-1][:300]
        raise InputError(f"the Ray cluster at {address} did not let us in ({cause}). {hint}")


@contextmanager
def ray_session(address: str | None, num_cpus: int | None) -> Iterator[Any]:
    """The `ray` module, connected."""
    with ExitStack() as stack:
        if address is None:
            # Read on import. Despite its name, it keeps every listener on loopback on Linux too.
            os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
            os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
        import ray

        if address is None:
            _start_locally(ray, num_cpus, stack)
        else:
            stack.callback(ray.shutdown)
            shipped = {"py_modules": [str(PACKAGE)], "excludes": ["__pycache__"]}
            try:
                ray.init(address, runtime_env=shipped, **_QUIET)
            except Exception as error:
                raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
        yield ray


def _start_locally(ray: Any, num_cpus: int | None, stack: ExitStack) -> None:
    options = {"include_dashboard": False, "object_store_memory": OBJECT_STORE_BYTES, **_QUIET}
    for attempts_left in reversed(range(START_ATTEMPTS)):
        with ExitStack() as attempt:
            scratch = attempt.enter_context(_watched_folder())
            attempt.callback(ray.shutdown)
            try:
                with _private_home(scratch):
                    ray.init("local", num_cpus=num_cpus, _temp_dir=str(scratch), **options)
            except Exception as error:
                if attempts_left:
                    continue
                raise InputError(f"Ray did not start on this machine: {error}") from None
            stack.push(attempt.pop_all())
            return


@contextmanager
def _watched_folder() -> Iterator[Path]:
    parent = None if len(tempfile.gettempdir()) <= MAX_TEMP_PATH else "/tmp"
    folder = tempfile.mkdtemp(prefix="ray", dir=parent)
    command = [sys.executable, "-P", str(Path(__file__).with_name("watchdog.py")), folder]
    with subprocess.Popen(
        [*command, str(os.getpid())], stdin=subprocess.PIPE, start_new_session=True
    ):
        yield Path(folder)


@contextmanager
def _private_home(folder: Path) -> Iterator[None]:
    """Ray asks cloud metadata addresses who hosts it, unless it finds this file in its home."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    changes = {
        "HOME": str(folder),
        "XDG_CACHE_HOME": str(cache_folder().parent),
        "PYTHONUSERBASE": site.getuserbase(),
    }
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
