import pytest

import eadarp
from eadarp.datasets.generator import generate
from eadarp.formats.benchmark_writer import format_benchmark

INSTANCE = generate(2, 4, seed=0)
TEXT = format_benchmark(INSTANCE)
LINES = TEXT.splitlines()  # the header, 17 nodes, and the lists from line 19 on


def read(tmp_path, content):
    path = tmp_path / "instance.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return eadarp.read(path)


def with_line(number, line):
    return "\n".join([*LINES[: number - 1], line, *LINES[number:]])


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        ("Journée à Sion\n" + TEXT).encode("cp1252"),
        TEXT.replace("\n", "\r\n").strip(),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\t"),
        TEXT.replace(" ", ","),
        TEXT.replace(" ", ";").replace(".", ",").replace("\n", ";;\n;;;\n"),
        TEXT.replace(".", ","),
        "2024 pilot\n\n" + TEXT.replace("\n", "\n\n"),
    ],
    ids=range(12),
)
def test_every_way_of_saving_gives_the_same_instance(tmp_path, content):
    assert read(tmp_path, content).fingerprint == INSTANCE.fingerprint


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "without the header"),
        ("\n".join(LINES[:5]), "line 5: the file ends here, without the row of node 5"),
        ("\n".join(LINES[:-1]), "without the two weights"),
        (with_line(1, "2 900000000 1 1 3 1 480"), "line 1: 900,000,000 requests: the limits"),
        (with_line(2, "1 NaN 0 3 1 0 240"), "line 2: .*'NaN' is not a number"),
        (with_line(2, "1 0 0 3 1 50 40"), "line 2: the window ends"),
        (with_line(3, "1 0 0 3 1 0 40"), "line 3: expected the row of node 2"),
        (with_line(6, "5 0 0 3 -2 0 240"), "line 6: the load of node 5 must be -1"),
        (with_line(22, "13 11"), "line 22: node 11 is listed twice"),
        (with_line(28, "0.1 1.1"), "line 28: .* from 0 to 1"),
        (with_line(29, "1 1 0"), "line 29: .*"),
        (TEXT + "1 2 3", "line 32: expected a row of the travel-time matrix"),
    ],
    ids=range(12),
)
def test_refusals_name_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(eadarp.InputError, match=f"instance.txt, .*{message}"):
        read(tmp_path, content)


def test_seven_vehicles_are_not_taken_for_a_node_row(tmp_path):
    instance = generate(7, 7, seed=0)
    assert read(tmp_path, format_benchmark(instance)).fingerprint == instance.fingerprint


def test_a_matrix_is_doubled(tmp_path):
    matrix = "\n".join(" ".join(str(17 * i + j) for j in range(17)) for i in range(17))
    assert read(tmp_path, TEXT + matrix).travel.times(1, 2) == 38


def test_dialects(extra):
    folder = extra("dialects")
    counted = eadarp.read(folder / "node-count-in-header.txt")
    assert counted.fingerprint == eadarp.read("a2-16").fingerprint
    for name, message in (
        ("no-gamma-no-weights", "gamma"),
        ("station-capacities", "station capacities"),
    ):
        with pytest.raises(eadarp.InputError, match=rf"line \d+: .*{message}"):
            eadarp.read(folder / f"{name}.txt")


def test_each_station_has_its_own_rate(tmp_path):
    instance = read(tmp_path, with_line(29, "1 0.5 2"))
    assert [charger.rate for charger in instance.chargers] == [1, 0.5, 2]
    assert read(tmp_path, format_benchmark(instance)).fingerprint == instance.fingerprint
