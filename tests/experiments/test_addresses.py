"""No address's secrets are recorded, and a server may lie behind a proxy."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.network import without_secrets
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tracker import Tracker
from eadarp.experiments.tuning.preset import preset_file, write_preset
from eadarp.experiments.tuning.request import read_request
from tests.experiments.stores import outcome, runs, specs
from tests.experiments.test_own_solver import project  # noqa: F401
from tests.processes import free_port


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("postgresql://me:s3cret@db:5432/runs", "postgresql://db:5432/runs"),
        ("postgresql://me:a/b @s3cret@db/runs", "postgresql://db/runs"),
        ("postgresql://me:s3cret?a@db/runs", "postgresql://***"),
        ("postgresql://db/runs?password=a@s3cret", "postgresql://***"),
        ("postgresql://db/runs?sslmode=require", "postgresql://db/runs?sslmode=require"),
        (
            "postgresql://db/r?sslmode=allow&sslpassword=s3cret",
            "postgresql://db/r?sslmode=allow&***",
        ),
        ("mysql://db/runs?passwd=a&port=s3cret", "mysql://db/runs?***"),
        ("mssql+pyodbc:///?odbc_connect=Driver={A B};PWD=s3cret", "mssql+pyodbc:///?***"),
        ("mssql://db;PWD=s3cret", "mssql://db?***"),
        ("https://host/mlflow#s3cret", "https://host/mlflow?***"),
        ("host=db user=me Password = s3 cret", "host=db user=me Password =***"),
        ("Driver=x;Server=db;PWD={s3;cret}", "Driver=x;Server=db;PWD=***"),
        ("me:s3:cret@tcp(db:3306)/runs", "me:***@tcp(db:3306)/runs"),
        ("https://host/model?v=2&key=s3cret", "https://host/model?v=2&***"),
        ("sqlite:///me@work/mlflow.db", "sqlite:///me@work/mlflow.db"),
    ],
)
def test_only_harmless_parts_of_an_address_are_kept(address, shown):
    assert without_secrets(address) == shown


@pytest.mark.slow
def test_no_secret_reaches_the_store_or_a_preset(store, project, cli):  # noqa: F811
    source = "def solve(instance, seed, time_limit, url, db, width=1): assert seed, (url, db)"
    project({"algos.py": source})
    keys = ["tracking_uri=mysql://db/runs?passwd=s3cret", "solver=custom"]
    keys += ["solver._target_=algos.solve", "+solver.url='https://me:s3cret@host/model'"]
    keys += ["+solver.db='host=db password=s3cret'"]
    (spec,) = specs(*keys)
    tracker = Tracker(store, "eadarp", command=SweepCommand(keys).line())
    for seed in (0, 1):  # the first fails, and quotes the address
        tracker.receive(spec, seed, outcome(spec, seed), False)
    tracker.flush()
    tracker.conclude(spec)
    command = SweepCommand([*keys, "+solver.width=1,2"], True)
    preset = preset_file(Path("outputs/solver/tuned.yaml"), False)
    write_preset(preset, read_request(command).training, {"width": 2}, [command.line("tune")])
    written = [path.read_bytes() for path in Path("outputs").rglob("*") if path.is_file()]
    assert sum(b"https://host/model" in text for text in written) >= 5
    assert not any(b"s3cret" in text for text in written)
    status, output = cli("rerun", runs(store)[0].info.run_id)
    assert status == 2 and "does not have the secret part of solver." in output


def test_stores_that_differ_only_in_hidden_parts_keep_their_results_apart():
    one, other = (Store.at(f"mssql+pyodbc:///?odbc_connect=Database={name}") for name in "ab")
    assert str(one) == str(other) and one.folder != other.folder


def test_a_server_is_reached_through_its_proxy(monkeypatch):
    asked = []

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.path)
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({}).encode())

        do_GET = do_POST

    address = f"http://127.0.0.1:{free_port()}"  # at which nothing listens
    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.server_port}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr("eadarp.experiments.tracking.store.SERVER_ANSWER_SECONDS", 120)
        try:
            Store.at(address).open()
        finally:
            proxy.shutdown()
    assert asked[-1].startswith(f"{address}/api/")
