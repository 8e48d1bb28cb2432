import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import eadarp
from eadarp.datasets.index import benchmark_name, benchmarks


@pytest.fixture
def mirror():
    """Serves a folder on loopback."""
    servers = []

    def serve(folder):
        handler = partial(SimpleHTTPRequestHandler, directory=folder)
        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


def test_a_missing_name_says_how_to_get_it(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("EADARP_DATA", str(tmp_path))
    status, output = cli("solve", "a2-16")
    assert status == 2 and "eadarp data fetch" in output
    assert cli("data", "list")[1].count(" missing") == 43


@pytest.mark.slow
def test_fetch_gets_every_benchmark(extra, cli, mirror, tmp_path, monkeypatch):
    url = mirror(extra("e_ADARP_archive.zip").parent)
    monkeypatch.delenv("EADARP_DATA")
    monkeypatch.setattr("eadarp.datasets.store.cache_folder", lambda: tmp_path)
    assert cli("data", "fetch", "--mirror", url)[0] == 0
    assert len(list((tmp_path / "data").iterdir())) == len(benchmarks())
    assert benchmark_name(eadarp.read("r8-96")) == "r8-96"
    assert "Fetching" not in cli("data", "fetch", "--mirror", url)[1]


def test_a_wrong_checksum_keeps_nothing(cli, mirror, tmp_path, monkeypatch):
    (tmp_path / "e_ADARP_archive.zip").write_text("something else")
    monkeypatch.setenv("EADARP_DATA", str(tmp_path / "data"))
    status, output = cli("data", "fetch", "--mirror", mirror(tmp_path))
    assert status == 2 and "SHA256" in output and not (tmp_path / "data").exists()


def test_import_takes_the_archive_or_a_folder(extra, cli, tmp_path, monkeypatch):
    archive, file = extra("e_ADARP_archive.zip"), extra("instances/a5-60-0.7.txt")
    monkeypatch.setenv("EADARP_DATA", str(tmp_path / "data"))
    assert "Imported 28" in cli("data", "import", archive)[1]
    (tmp_path / "more").mkdir()
    shutil.copy(file, tmp_path / "more")
    assert "Imported 1 " in cli("data", "import", tmp_path / "more")[1]
    assert eadarp.read("r5-60").n_requests == 60


def test_an_impostor_is_no_benchmark(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("EADARP_DATA", str(tmp_path / "data"))
    cli("generate", "--out", tmp_path / "a2-16-0.7.txt")
    assert benchmark_name(eadarp.read(tmp_path / "a2-16-0.7.txt")) is None
    status, output = cli("data", "import", tmp_path)
    assert status == 2 and "differs from the published a2-16" in output
