"""Asks a user's OSRM server. `http.client` uses no proxy and follows no redirect."""

import hashlib
import http.client
import json
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlsplit

from eadarp.roads.network import Answer, Network, RoadsError, TooBig

CONNECT_SECONDS, ANSWER_SECONDS = 10, 120
MAX_ANSWER_BYTES = 2**25
MAX_QUOTED_CHARACTERS = 200
CONNECTIONS: dict[str, type[http.client.HTTPConnection]] = {
    "http": http.client.HTTPConnection,
    "https": http.client.HTTPSConnection,
}
TOO_LONG = HTTPStatus.REQUEST_URI_TOO_LONG, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE
BUSY = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
BROKEN_LINK = (
    ConnectionResetError,
    ConnectionAbortedError,
    BrokenPipeError,
    ssl.SSLEOFError,
    ssl.SSLZeroReturnError,
    ssl.SSLSyscallError,
    http.client.IncompleteRead,
)
PAUSE_SECONDS: tuple[float, ...] = (0, 0.5, 1, 2, 4)  # it may just have closed a kept connection
LONGEST_PAUSE_SECONDS = 60


class Server(Network):
    lifetime = 24 * 3600  # it does not tell when its roads or speeds change
    tile_side = 100  # OSRM's usual limit. The URL then stays under the 8 kB that gateways allow

    def __init__(self, address: str) -> None:
        if "@" in address:  # not quoted, as it has a password
            raise RoadsError("a server's address cannot have a user or a password")
        try:
            parts = urlsplit(address)
            if not parts.hostname or parts.query or parts.fragment:
                raise ValueError
            kind = CONNECTIONS[parts.scheme]
            port = kind.default_port if parts.port is None else parts.port
            self._connection = kind(parts.hostname, port, timeout=CONNECT_SECONDS)
        except (KeyError, ValueError, http.client.InvalidURL):
            raise RoadsError(
                f"a server is given as http://HOST:PORT, not {_quoted(address)}"
            ) from None
        self._prefix = quote(parts.path.rstrip("/"), safe="/%")
        self.name = address.rstrip("/")
        self.key = hashlib.sha256(ascii(self.name).encode()).hexdigest()

    def open(self) -> None:
        """Do nothing: the first question connects."""

    def close(self) -> None:
        self._connection.close()

    def ask(self, service: str, coordinates: Sequence[Sequence[float]], **options: Any) -> Answer:
        status, body = self._get(self._url(service, coordinates, options))
        try:
            answer = json.loads(body)
            code = answer["code"]
        except (ValueError, LookupError, TypeError, RecursionError):
            answer, code = None, None
        if code == "TooBig" or status in TOO_LONG:
            raise TooBig(f"{self.name} refuses even the smallest question as too big")
        if code == "Ok" and status == HTTPStatus.OK:
            return answer
        if code == "NoRoute":
            return None
        if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
            raise RoadsError(
                f"{self.name} redirects elsewhere, which is not followed. Give the address of "
                "the OSRM server itself"
            )
        if code == "InvalidUrl" and self._prefix:
            raise RoadsError(
                f"{self.name} does not know this path. End the address before /table or /route"
            )
        if status in BUSY:
            raise RoadsError(f"{self.name} stays busy or unavailable (HTTP status {status})")
        if code is None:
            raise RoadsError(
                f"{self.name} does not answer as an OSRM server does (HTTP status {status})"
            )
        raise RoadsError(f"{self.name} refuses: {_quoted(answer.get('message') or code)}")

    def _url(
        self, service: str, coordinates: Sequence[Sequence[float]], options: dict[str, Any]
    ) -> str:
        # Without the radiuses a server may refuse a far place, and not say how far it is.
        options = options | {"radiuses": ["unlimited"] * len(coordinates)}
        query = ["generate_hints=false"]
        for key, value in options.items():
            separator = "," if key == "annotations" else ";"
            text = separator.join(map(str, value)) if isinstance(value, list) else value
            query.append(f"{key}={text}")
        places = ";".join(f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in coordinates)
        return f"{self._prefix}/{service}/v1/driving/{places}?{'&'.join(query)}"

    def _get(self, url: str) -> tuple[int, bytes]:
        try:
            return self._exchange_patiently(url)
        except TimeoutError:
            raise RoadsError(f"{self.name} does not answer in time") from None
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise RoadsError(f"cannot reach {self.name}: {cause}") from None
        except http.client.IncompleteRead:
            raise RoadsError(f"{self.name} stopped in the middle of an answer") from None
        except http.client.HTTPException:
            raise RoadsError(f"{self.name} does not answer as an OSRM server does") from None

    def _exchange_patiently(self, url: str) -> tuple[int, bytes]:
        """Ask again after a fault that may pass, as one lost tile would lose the whole table."""
        for pause in PAUSE_SECONDS:
            with suppress(*BROKEN_LINK):
                status, body, retry_after = self._exchange(url)
                if status not in BUSY:
                    return status, body
                if retry_after.isdecimal():
                    pause = min(max(pause, float(retry_after)), LONGEST_PAUSE_SECONDS)
            self.close()
            time.sleep(pause)
        return self._exchange(url)[:2]

    def _exchange(self, url: str) -> tuple[int, bytes, str]:
        if not self._connection.sock:
            self._connection.connect()
        self._connection.sock.settimeout(ANSWER_SECONDS)
        self._connection.request("GET", url)
        with self._connection.getresponse() as response:
            body = response.read(MAX_ANSWER_BYTES)
            if len(body) == MAX_ANSWER_BYTES:
                raise http.client.HTTPException
            if response.length:  # the bytes that it announced and has not sent
                raise http.client.IncompleteRead(body)
            return response.status, body, response.getheader("Retry-After", "")


def _quoted(text: object) -> str:
    return repr(str(text)[:MAX_QUOTED_CHARACTERS])
