"""The relay: the process that talks to Ray on a sweep's behalf, and that Ray calls the driver.

It is apart from the sweep because Ray blocks, and then ends its own process, when it loses the
head. Ray also starts here while the sweep is still importing MLflow. Only functions import Ray, so
that a failure to import it is reported like any other.
"""

import logging
import os
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import Queue
from typing import Any, NoReturn

import psutil

from eadarp.errors import InputError
from eadarp.experiments.network import TOKEN_HINT, require_head
from eadarp.experiments.running import messages

START_ATTEMPTS = 3  # on a busy machine, Ray can miss its own fixed deadline
# For each ray:// client, the head forks a server, and now and then that dies at once.
CLIENT_SERVER_DIED = "Initialization failure from server"
OBJECT_STORE_BYTES = 500_000_000
CAUSE_LENGTH = 300
PATIENCE_SECONDS = 5
POLL_SECONDS = 0.02


def main(descriptor: int) -> None:
    """Serve the sweep at the other end of the pipe, until it closes that."""
    sweep = Connection(descriptor)
    os.set_inheritable(descriptor, False)
    settings: messages.RaySettings = sweep.recv()
    batches: Queue[messages.Batch] = Queue()
    listener = threading.Thread(target=_listen, args=(sweep, batches, settings.scratch))
    listener.start()
    try:
        for message in _serve(settings, batches):
            sweep.send(message)
    except Exception as error:
        with suppress(OSError):
            cause = str(error) if isinstance(error, InputError) else f"Ray failed: {error!r}"
            sweep.send(messages.RayFailed(cause))
    listener.join()


def _listen(sweep: Connection, batches: Queue[messages.Batch], scratch: Path) -> NoReturn:
    """Take in batches, and clean up when the pipe closes, as it does if the sweep is killed."""
    try:
        while True:
            batches.put(sweep.recv())
    finally:
        kill_session(os.getpid())
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


def _serve(
    settings: messages.RaySettings, batches: Queue[messages.Batch]
) -> Iterator[messages.RelayMessage]:
    """Start or join Ray, and then run batches for ever. Yields the messages for the sweep."""
    if settings.address is None:
        address = _start_locally(settings)
    else:
        address = _reach(settings.address)
        yield messages.Reached(address, is_ready=False)
        _init(f"cannot join the Ray cluster at {address}", CLIENT_SERVER_DIED, address=address)
    yield messages.Reached(address, is_ready=True)

    from eadarp.experiments.running.task_queue import TaskQueue

    tasks = TaskQueue(on_cluster=settings.address is not None)
    while True:
        while tasks.is_idle or not batches.empty():
            tasks.add(batches.get())
        yield from tasks.advance()


def _start_locally(settings: messages.RaySettings) -> str:
    """Start a Ray on this machine, and return its address."""
    import ray

    _init(
        "Ray did not start on this machine",
        address="local",
        num_cpus=settings.num_cpus,
        include_dashboard=False,
        object_store_memory=OBJECT_STORE_BYTES,
        _temp_dir=str(settings.scratch),
    )
    return ray.get_runtime_context().gcs_address


def _reach(address: str) -> str:
    """See that the head lets us in, and return its address, with `auto` resolved."""
    import ray

    if address == "auto":
        try:
            address = ray._private.services.get_ray_address_from_environment("auto", None)
        except ConnectionError:
            raise InputError(
                "ray.address=auto finds no Ray on this machine. Start it, or give HOST:PORT"
            ) from None
        require_head(address)
    if "://" not in address:
        try:
            ray._raylet.GcsClient(address=address)
        except Exception as error:
            cause = " ".join(str(error).split())[:CAUSE_LENGTH]
            raise InputError(
                f"the Ray cluster at {address} did not let us in ({cause}). {TOKEN_HINT}"
            ) from None
    return address


def _init(failure: str, passing_error: str = "", **options: Any) -> None:
    """Call `ray.init`, and again after an error whose text has `passing_error`."""
    import ray

    for attempt in range(1, START_ATTEMPTS + 1):
        try:
            ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
            return
        except Exception as error:
            if attempt == START_ATTEMPTS or passing_error not in str(error):
                raise InputError(f"{failure}: {error}") from None
            ray.shutdown()
            kill_session(os.getpid())


def kill_session(leader: int) -> None:
    """Kill the session's processes, bar the calling one, until there is none.

    All of a local Ray inherits the relay's Unix session. The relay ends it when the sweep is gone,
    and the sweep when the relay is. Left alone, Ray's agents would linger for a minute or more.
    """
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        found = False
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if pid != os.getpid() and os.getsid(pid) == leader:
                    process = psutil.Process(pid)
                    if process.status() != psutil.STATUS_ZOMBIE:
                        found = True
                    process.kill()
        if not found:
            return
        time.sleep(POLL_SECONDS)
