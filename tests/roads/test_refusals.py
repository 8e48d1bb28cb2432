"""Settings and servers that cannot be used. None of this needs the engine."""

import json
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import metadata
from socketserver import BaseRequestHandler, TCPServer
from types import SimpleNamespace

import pytest

import eadarp
from eadarp.errors import InputError
from eadarp.roads import embedded, server
from tests.processes import free_port
from tests.roads.village import some_requests, write_day


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The seconds between attempts, which are not waited for."""
    noted = []
    monkeypatch.setattr(server, "time", SimpleNamespace(sleep=noted.append))
    return noted


@contextmanager
def answering(status, body=b"", headers=(), first=()):
    """A server with one answer, or with the bare body if there is no status. It notes the paths.

    Before that answer, it gives the raw ones in `first`.
    """
    paths, first = [], list(first)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            if first:
                self.wfile.write(first.pop(0))
                return
            if status:
                self.send_response(status)
                for header in headers:
                    self.send_header(*header)
                self.end_headers()
            if body is None:
                self.rfile.read()  # until the client gives up
            else:
                self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        thread = threading.Thread(target=listener.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.server_port}", paths
        finally:
            listener.shutdown()
            thread.join()


def refusal(tmp_path, roads, requests=1):
    with pytest.raises(InputError, match=r"settings\.yaml, line 5: roads: ") as caught:
        eadarp.read(write_day(tmp_path / "day", roads, some_requests(requests)))
    return str(caught.value)


def test_without_the_engine_the_other_way_is_named(tmp_path, monkeypatch):
    if any(metadata.distributions(name=embedded.DISTRIBUTION)):
        monkeypatch.setattr(embedded, "DISTRIBUTION", "not-installed")
    message = refusal(tmp_path, "region.osm.pbf")
    assert "pip install '.[roads]'" in message and "roads: http://HOST:PORT" in message
    assert ("Python 3.12" in message) == (sys.version_info < (3, 12))


@pytest.mark.parametrize(
    "roads, cause",
    [
        ("localhost:5000", "or an OSRM server (http://HOST:PORT), not 'localhost:5000'"),
        ("yes", "name an OpenStreetMap file"),
        ("http://", "a server is given as http://HOST:PORT"),
        ("ftp://127.0.0.1:port", "a server is given as"),
        ("http://127.0.0.1:port", "a server is given as"),
        ("http://me:secret@127.0.0.1:port", "cannot have a user or a password"),
    ],
)
def test_a_bad_setting(tmp_path, roads, cause):
    message = refusal(tmp_path, roads)
    assert cause in message and "secret" not in message


def test_roads_need_degrees_and_no_other_travel_times(tmp_path):
    day = write_day(tmp_path / "day", "region.osm.pbf", some_requests(1))
    for table in (day / "requests.csv", day / "depots.csv"):
        table.write_text(table.read_text().replace("lat,", "x,").replace("lon", "y"))
    with pytest.raises(InputError, match="roads: the places need lat and lon"):
        eadarp.read(day)
    (day / "travel_times.csv").write_text(",A,B\nA,0,1\nB,1,0\n")
    assert "travel_times.csv gives travel times too" in refusal(tmp_path, "region.osm.pbf")


def table(durations):
    sources = [{"distance": 1}] * 3
    return {"code": "Ok", "durations": durations, "distances": [[1]] * 3, "sources": sources}


@pytest.mark.parametrize(
    "status, body, cause",
    [
        (200, b"<html>It works</html>", "does not answer as an OSRM server does (HTTP status 200)"),
        (502, b"", "HTTP status 502"),
        (200, [1, 2], "does not answer as an OSRM server does"),
        (200, b"[" * 100_000, "does not answer as an OSRM server does"),
        (None, b"SSH-2.0\r\n", "does not answer as an OSRM server does"),
        (None, b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{", "stopped in the middle"),
        (None, b"", "cannot reach"),
        (200, {"code": "Ok"}, "not like OSRM's"),
        (200, table([[1], [1]]), "not like OSRM's"),
        (200, table([[1], ["soon"], [{}]]), "not like OSRM's"),
        (200, table([[1], [-60], [1]]), "not like OSRM's"),
        (400, {"code": "NotImplemented", "message": "No\x1b[2J"}, r"refuses: 'No\x1b[2J'"),
        (400, {"code": "TooBig"}, "refuses even the smallest question"),
        (414, b"", "refuses even the smallest question"),
        (None, None, "does not answer in time"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_answer(tmp_path, cache, monkeypatch, status, body, cause):
    if body is None:
        monkeypatch.setattr(server, "ANSWER_SECONDS", 0.05)
    with answering(status, body) as (address, _):
        message = refusal(tmp_path, address)
    assert address in message and cause in message
    assert not list(cache.glob("*"))


def test_a_server_that_is_down(tmp_path):
    assert "Connection refused" in refusal(tmp_path, f"http://127.0.0.1:{free_port()}")


def test_check_waits_only_once_for_roads_that_fail(tmp_path, cli):
    plan = tmp_path / "plan.json"
    plan.write_text('{"routes": []}')
    with answering(503) as (address, paths):
        day = write_day(tmp_path / "day", address, some_requests(1))
        assert cli("check", day, plan)[0] == 2
    assert len(paths) == 1 + len(server.PAUSE_SECONDS)


def test_a_fault_that_passes_is_outlasted(pauses):
    faults = [b"HTTP/1.0 429 Slow\r\nRetry-After: 7\r\n\r\n", b"HTTP/1.0 503 Busy\r\n\r\n", b""]
    faults.append(b"HTTP/1.0 200 OK\r\nContent-Length: 9\r\n\r\n{")
    with answering(200, {"code": "Ok"}, first=faults) as (address, paths):
        assert server.Server(address).ask("table", [(9, 47)]) == {"code": "Ok"}
    assert len(paths) == 5 and pauses == [7, 0.5, 1, 2]


def test_a_tls_connection_that_breaks_is_made_again(pauses):
    class HangingUp(BaseRequestHandler):
        def handle(self):
            self.request.recv(65536)

    with TCPServer(("127.0.0.1", 0), HangingUp) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        roads = server.Server(f"https://127.0.0.1:{listener.server_address[1]}")
        with pytest.raises(InputError, match="cannot reach"):
            roads.ask("table", [(9, 47)])
        listener.shutdown()
    assert pauses == list(server.PAUSE_SECONDS)


def test_an_address_that_goes_on_to_the_service(tmp_path):
    with answering(400, {"code": "InvalidUrl"}) as (address, _):
        assert "before /table" in refusal(tmp_path, f"{address}/table/v1/driving")


def test_nothing_but_the_named_server_is_contacted(tmp_path, monkeypatch):
    with answering(200) as (other, asked_elsewhere):
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, other)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with answering(302, headers=[("Location", other)]) as (address, asked):
            assert "redirects elsewhere" in refusal(tmp_path, f"{address}/osrm/")
    assert asked[0].startswith("/osrm/table/v1/driving/9.0") and not asked_elsewhere


def test_the_longest_question_passes_a_gateway():
    points = 2 * server.Server.tile_side + 2
    with answering(200, {"code": "Ok"}) as (address, asked):
        server.Server(address).ask("table", [(-179.1, -89.1)] * points, sources=[*range(points)])
    assert len(asked[0]) < 8000
