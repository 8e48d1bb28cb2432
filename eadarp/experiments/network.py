"""A quick test of an address: Ray and MLflow would each try a dead one for minutes."""

import re
import socket
import threading
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import urlsplit

from eadarp.errors import InputError

Value = TypeVar("Value")


def require_reachable(what: str, address: str, default_port: int) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        target = parts.hostname, parts.port or default_port
        if not parts.hostname:
            raise ValueError("no host name")
        within(4, lambda: socket.create_connection(target, timeout=4).close())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach {what} at {without_password(address)}: {error}") from None


def without_password(text: str) -> str:
    """Takes the credentials out of any address in the text."""
    text = re.sub(r"(?<=://)\S*@", "", text)
    return re.sub(r"(?i)([?&](?:password|pwd)=)[^&\s]*", r"\1***", text)


def within(seconds: float, work: Callable[[], Value]) -> Value:
    """The result of `work`, or TimeoutError while it goes on in a thread that dies with us."""
    results: list[Value] = []
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if not results:
        raise errors[0] if errors else TimeoutError(f"no answer within {seconds:g} s")
    return results[0]
