"""The sweep's side of Ray: starts the relay, sends it batches of runs and hears from it."""

import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from eadarp.errors import InputError
from eadarp.experiments.network import TOKEN_HINT, require_head
from eadarp.experiments.running import messages
from eadarp.experiments.running.bootstrap import REAL_HOME
from eadarp.experiments.running.relay import CAUSE_LENGTH, kill_session
from eadarp.paths import cache_folder
from eadarp.solvers.limits import usable_cores
from eadarp.terminal import say

MAX_TEMP_PATH = 20  # Ray's socket paths must fit in 107 bytes
ANSWER_SECONDS = 14  # for a cluster's head, the import of Ray included
DOUBT_SECONDS = 15  # of silence from the relay, before the head is probed
LOST_SECONDS = 180  # of silence, before Ray is given up anyway
ROUND_SECONDS = 0.5
JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"  # set under `ray job submit`
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from eadarp.experiments.running.relay import main; main(int(sys.argv[1]))"
)


class RayLostError(Exception):
    """Ray went away in mid-sweep."""


@contextmanager
def ray_session(address: str | None, num_cpus: int | None) -> Iterator["RaySession"]:
    """Start the relay, and end it and all that it has started with the block.

    A cluster has answered before the block begins, while a local Ray goes on starting within it.
    """
    parent = None if len(tempfile.gettempdir()) <= MAX_TEMP_PATH else "/tmp"
    scratch = Path(tempfile.mkdtemp(prefix="ray", dir=parent))
    ours, theirs = Pipe()
    with theirs, (scratch / "relay.log").open("w") as log:
        relay = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(theirs.fileno()), *sys.path],
            env=_local_environment(scratch) if address is None else None,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    try:
        # Left to itself, Ray counts the machine's cores, whatever our affinity.
        ours.send(messages.RaySettings(address, num_cpus or usable_cores(), scratch))
        session = RaySession(ours, address, scratch / "relay.log")
        if address:
            session.require_answer()
        yield session
    finally:
        ours.close()
        kill_session(relay.pid)  # not yet waited for, so that the id is still its own
        relay.wait()
        shutil.rmtree(scratch, ignore_errors=True)


def _local_environment(home: Path) -> dict[str, str]:
    """Make the environment of a local Ray, which then contacts nothing and listens on loopback."""
    # Ray asks cloud metadata addresses who hosts it, unless it finds this file in its home.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    kept = {
        key: value for key, value in os.environ.items() if key not in ("RAY_ADDRESS", JOB_VARIABLE)
    }
    return (
        # At Ray's usual niceness of 15, any other process takes nearly all of a run's CPU.
        {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_worker_niceness": "0"}
        | kept
        | {
            "HOME": str(home),
            REAL_HOME: str(Path.home()),
            "XDG_CACHE_HOME": str(cache_folder().parent),
            "PYTHONUSERBASE": site.getuserbase(),
            # Despite its name, this keeps every listener on loopback on Linux too.
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
    )


class RaySession:
    """Takes batches of runs at any time, also while earlier ones are under way."""

    def __init__(self, relay: Connection, address: str | None, log: Path) -> None:
        self.relay, self.address, self.log = relay, address, log
        self.joined = False
        self.runs_left = 0
        self.heard_at = self.probed_at = time.monotonic()

    def require_answer(self) -> None:
        if not self.relay.poll(ANSWER_SECONDS):
            raise InputError(f"no Ray cluster answers at {self.address}. {TOKEN_HINT}")
        self._hear()

    def submit(self, batch: messages.Batch) -> None:
        with suppress(OSError):  # the reason is the next thing that we hear
            self.relay.send(batch)
        if not self.runs_left:  # an idle relay says nothing
            self.heard_at = time.monotonic()
        self.runs_left += sum(len(cell.seeds) for cell in batch.cells)

    def arrivals(self, is_stopping: Callable[[], bool]) -> Iterator[list[messages.Arrival]]:
        """Yield the runs that have ended, if any, once a round until none is left."""
        while self.runs_left:
            is_last_round = is_stopping()
            round_ends = time.monotonic() + ROUND_SECONDS
            arrived: list[messages.Arrival] = []
            try:
                if not self.relay.poll(0 if is_last_round else ROUND_SECONDS):
                    self._require_life()
                while self.runs_left and self.relay.poll(0):
                    arrived += self._hear()
                    if time.monotonic() >= round_ends:
                        break
            except RayLostError:
                yield arrived
                raise
            yield arrived
            if is_last_round:
                return
            if self.runs_left > 1:  # results are cheaper to take several at a time
                time.sleep(max(0.0, round_ends - time.monotonic()))

    def _hear(self) -> list[messages.Arrival]:
        """Act on the relay's next message, and return the runs that it brings."""
        try:
            message: messages.RelayMessage = self.relay.recv()
        except (EOFError, OSError):
            lines = self.log.read_text(errors="replace").strip().splitlines()
            last_words = lines[-1][:CAUSE_LENGTH] if lines else "killed"
            message = messages.RayFailed(f"Ray ended its driver: {last_words}")
        self.heard_at = time.monotonic()
        match message:
            case messages.Reached(address, is_ready):
                self.address, self.joined = address, is_ready
            case messages.Notice(text):
                say(text)
            case messages.Arrivals(runs):
                self.runs_left -= len(runs)
                return runs
            case messages.RayFailed(cause):
                raise RayLostError(cause) if self.joined else InputError(cause)
        return []

    def _require_life(self) -> None:
        """Raise RayLostError if the relay has long been silent, or the head is gone."""
        now = time.monotonic()
        if now - self.heard_at > LOST_SECONDS:
            raise RayLostError(f"Ray has not answered for {LOST_SECONDS} s")
        if self.address and now - max(self.heard_at, self.probed_at) > DOUBT_SECONDS:
            self.probed_at = now
            try:
                require_head(self.address)
            except InputError as error:
                raise RayLostError(str(error)) from None
