"""Addresses: which one is meant, what may be recorded of it, and whether anyone is there."""

import os
import re
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from itertools import takewhile
from typing import Any, TypeVar
from urllib.parse import urlsplit

from eadarp.errors import InputError

Value = TypeVar("Value")
POLL_SECONDS = 0.5
CONNECT_SECONDS = 4
HARMLESS_KEYS = r"host|port|dbname|driver|charset|sslmode|\w*timeout"
HARMLESS_OPTION = re.compile(rf"({HARMLESS_KEYS})=[\w./+-]*|\w+=\d\d?")
# In a connection string that is no URL. As in a URL, a password may have any character.
PASSWORD = re.compile(r"(?i)((?:password|passwd|pwd) *=).*|(:)\S{1,200}(@(?:tcp|unix)\()")
HIDDEN = "***"
HEAD_PORT, CLIENT_PORT = 6379, 10001
TOKEN_HINT = "Check the port, and that RAY_AUTH_TOKEN holds the cluster's token"


def require_reachable(what: str, address: str, default_port: int) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        target = parts.hostname, parts.port or default_port
        if not parts.hostname:
            raise ValueError("no host name")
        # The socket's own timeout does not cover looking the name up.
        within(CONNECT_SECONDS, lambda: socket.create_connection(target, CONNECT_SECONDS).close())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach {what} at {without_secrets(address)}: {error}") from None


def without_secrets(value: Any) -> Any:
    """Cut any address in a text, list or mapping down to the parts that are harmless."""
    if isinstance(value, dict):
        return {key: without_secrets(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [without_secrets(each) for each in value]
    if not isinstance(value, str):
        return value
    return PASSWORD.sub(rf"\1\2{HIDDEN}\3", _harmless_url(value) if "://" in value else value)


def _harmless_url(url: str) -> str:
    """Keep the parts that are known to be harmless. The address lasts until the end of the text."""
    scheme, _, rest = url.partition("://")
    if scheme.endswith("sqlite") and "://" not in rest:  # a file's name may have an @
        place = rest.partition("?")[0]
    else:
        user, _, rest = rest.rpartition("@")
        if re.search(r"[?;#]", user):  # the @ may as well lie within an option's value
            return f"{scheme}://{HIDDEN}"
        place = re.split(r"[?;#]", rest)[0]
    if place == rest:
        return f"{scheme}://{place}"
    options = rest[len(place) + 1 :].split("&")
    shown = list(takewhile(HARMLESS_OPTION.fullmatch, options))  # a secret may have an & in it
    return f"{scheme}://{place}?{'&'.join(shown if shown == options else [*shown, HIDDEN])}"


def within(
    seconds: float, work: Callable[[], Value], waited: Callable[[], float] | None = None
) -> Value:
    """Return the result of `work`, or raise TimeoutError and leave it to a daemon thread.

    The seconds count from the start, unless `waited` tells how many have passed.
    """
    began = time.monotonic()
    waited = waited or (lambda: time.monotonic() - began)
    future: Future[Value] = Future()

    def attempt() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    while thread.is_alive() and (left := seconds - waited()) > 0:
        thread.join(min(left, POLL_SECONDS))
    if not future.done():
        raise TimeoutError(f"no answer within {seconds:g} s")
    return future.result()


def named_address(given: str | None) -> str:
    return given or os.environ.get("RAY_ADDRESS") or "local"


def cluster_address(given: str | None) -> str | None:
    """Choose where the runs go. None stands for a Ray of our own on this machine."""
    address = named_address(given)
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or address
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{address} is the address of Ray's dashboard. Use `ray job submit -- eadarp sweep "
            "...` with it, or give ray.address=HOST:PORT of the head, or ray.address=local"
        )
    if address not in ("auto", "local"):
        require_head(address)
    return None if address == "local" else address


def require_head(address: str) -> None:
    require_reachable("the Ray cluster", address, CLIENT_PORT if "://" in address else HEAD_PORT)
