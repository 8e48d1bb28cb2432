import pytest

import eadarp
from eadarp.datasets.index import benchmark_name, sartori_files
from tests.formats.test_li_lim import written

# Two vehicles drive 6 + 9. The windows allow one alone only the order 1 3 2 4.
DAY = """NAME: day
COMMENT: 2 requests, 1 depot
SIZE: 5
ROUTE-TIME: 100
CAPACITY: 6
NODES
0 41.39 2.12 0 0 100 0 0 0
1 41.40 2.11 4 0 5 1 0 3
2 41.38 2.19 5 20 40 1 0 4
3 41.42 2.08 -4 0 100 1 1 0
4 41.37 2.16 -5 0 100 1 2 0
EDGES
0 1 2 9 9
9 0 9 2 9
9 9 0 9 3
3 9 20 0 9
4 9 9 9 0
EOF
"""


@pytest.mark.parametrize(
    "text",
    [
        DAY,
        DAY.replace("\n", " \r\n"),
        "My copy\n" + DAY.lower(),
        DAY.replace("NODES", "NODES:").replace("EDGES", "EDGES:"),
        DAY.replace(" ", ",").replace("\n", ",,\n"),
    ],
    ids=["plain", "windows", "lower case", "colons", "commas"],
)
def test_plans_rank_by_vehicles_and_then_by_the_matrix(tmp_path, text):
    day = written(tmp_path, text)
    two = written(tmp_path, "Route 1 : 1 3\nRoute 2 : 2 4\n", "two.txt")
    assert eadarp.check(day, two).cost == pytest.approx(20_000 + 6 + 9)
    assert eadarp.solve(day, iterations=300).cost == pytest.approx(10_000 + 1 + 2 + 20 + 3 + 4)


def test_the_addresses_are_on_the_map(cli, tmp_path):
    out = tmp_path / "tables"
    status, text, *_ = cli("solve", written(tmp_path, DAY), "--iterations", 300, "--export", out)
    assert status == 0 and text.count("Parked: Vehicle ") == 1
    assert "[2.19,41.38]" in "".join((out / "routes.geojson").read_text().split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CAPACITY: 6\n", "", "line 5: the header needs a CAPACITY"),
        ("CAPACITY: 6", "CAPACITY: 0", "line 5: CAPACITY must be a whole number above 0"),
        ("SIZE: 5", "CAPACITY: 5", "line 5: CAPACITY is given in line 3 too"),
        ("SIZE: 5", "VEHICLES: 5", "line 3: unknown key 'VEHICLES'"),
        ("SIZE: 5", "VEHICLES 5", "line 3: expected KEY: value"),
        ("NODES\n", "", "line 6: expected the line NODES"),
        (DAY[DAY.index("SIZE") :], "", "line 2: the file ends here, without NODES"),
        ("CAPACITY: 6", "CAPACITY: six", "line 5: in CAPACITY: 'six' is not a number"),
        ("SIZE: 5", "SIZE: 7", "line 3: SIZE must be the number of nodes, 5"),
        ("TIME: 100", "TIME: 90", "line 4: ROUTE-TIME must be the end of the depot's window, 100"),
        ("41.38", "141.38", "line 9: .* not a latitude"),
        ("1 0 3\n", "1 0\n", "line 8: expected the row of node 1 in Sartori and Buriol's format"),
        (DAY[DAY.index("EDGES") :], "", "ends without EDGES"),
        ("9 0 9 2 9", "9 0 9 2", "line 14: expected the travel times from node 1"),
        ("9 0 9 2 9", "9 0 9 -2 9", "line 14: .* at least 0"),
        ("9 0 9 2 9", "9 1 9 2 9", "line 14: .* to itself must be 0"),
        ("EOF", "1 1 1 1 1", "line 17: expected the end of the file"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, old, new, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(written(tmp_path, DAY.replace(old, new), "requests_cut.txt"))


def test_published_files_are_recognised(cli, extra):
    for name, file in sartori_files().items():
        if file.stops == 100:
            assert benchmark_name(eadarp.read(extra("sartori") / f"{name}.txt")) == name
    text = cli("solve", extra("sartori") / "bar-n100-1.txt", "--iterations", 300)[1]
    assert "where the best known plan has 6 and 732.00" in text
