import json

import pytest

import eadarp
from eadarp.datasets.index import benchmark_name, li_lim_files

# Two vehicles drive 40. One alone drives further, as the windows send it back and forth.
DAY = """3 10 1
0 0 0 0 0 200 0 0 0
1 10 0 -4 60 70 1 4 0
2 -9 0 5 25 35 1 0 3
3 -10 0 -5 0 200 1 2 0
4 9 0 4 0 10 1 0 1
"""
ONE_VEHICLE = 9 + 18 + 1 + 20 + 10


def written(tmp_path, text=DAY, name="day.txt"):
    (path := tmp_path / name).write_bytes(text.encode())
    return path


def test_plans_rank_by_vehicles_and_then_by_length(tmp_path):
    day = written(tmp_path)
    two = written(tmp_path, "Route 1 : 4 1\nRoute 2 : 2 3\n", "two.txt")
    assert eadarp.check(day, two).cost == pytest.approx(20_000 + 40)
    assert eadarp.solve(day, iterations=300).cost == pytest.approx(10_000 + ONE_VEHICLE)


@pytest.mark.parametrize(("gap", "end"), [("\t", "\r\n"), ("   ", " \n"), (",", "\n"), (";", "\n")])
def test_separators_and_line_ends_change_nothing(tmp_path, gap, end):
    other = written(tmp_path, DAY.replace(" ", gap).replace("\n", end), "other.txt")
    assert eadarp.read(other).fingerprint == eadarp.read(written(tmp_path)).fingerprint


@pytest.mark.parametrize("name", ["depots_moved.txt", "requests_cut.txt"])
def test_a_name_like_a_tables_does_not_hide_the_fault(tmp_path, name):
    with pytest.raises(eadarp.InputError, match="line 2: the depot's"):
        eadarp.read(written(tmp_path, DAY.replace("200 0 0 0", "200 0 0 1"), name))


def test_exact_claims_to_ignore_no_ride_limits_where_there_are_none(tmp_path):
    result = eadarp.solve(written(tmp_path), "exact", fragment_budget=1)
    assert "too many fragments" in result.note and "rides" not in result.note


def test_the_ids_of_the_file_are_shown(cli, tmp_path):
    day, plan = written(tmp_path), tmp_path / "plan.json"
    assert eadarp.read(day).file_ids[:5].tolist() == [2, 4, 3, 1, 0]
    status, text = cli("solve", day, "--iterations", 300, "--out", plan)
    assert status == 0 and "node 2 (file id 4)" in text
    stops = max((route["stops"] for route in json.loads(plan.read_text())["routes"]), key=len)
    assert [stop["file_id"] for stop in stops] == [0, 4, 2, 3, 1, 0]
    assert cli("check", day, plan)[0] == 0
    status, text = cli("check", day, written(tmp_path, "Route 1 : 2 3 4 1", "late.txt"))
    assert status == 1 and "node 2 (file id 4)" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 10 1", "3 10 2", "line 1: .* speed must be 1"),
        ("3 10 1", "0 10 1", "line 1: expected the header of Li and Lim's"),
        ("200 0 0 0", "200 0 0 1", "line 2: the depot's"),
        ("1 4 0\n", "1 2 0\n", r"line 3: node 1 names node 2 as its pickup, but that one \(line 4"),
        ("1 4 0\n", "1 0 0\n", "line 3: node 1 must name either"),
        ("1 4 0\n", "1 4\n", "line 3: expected the row of node 1 in Li and Lim's format"),
        ("4 9 0 4 0 10 1 0 1\n", "", "line 3: node 1 names node 4 .* the nodes end at 3"),
        ("0 -5 0", "0 -6 0", r"line 4: .* load \(line 5\) must be -5, not -6"),
        ("0 5 25", "0 0 25", "line 4: a pickup's load must be above 0"),
        ("25 35", "35 25", "line 4: the window ends"),
        ("\n3 -10", "\n5 -10", "line 5: .* found id 5"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, old, new, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(written(tmp_path, DAY.replace(old, new)))


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ("Route 1 : 4 1 5", "day has no node 5"),
        ("Route 1 : 4 1.5", "line 1: node ids must be whole"),
        ("Route 1 : 4 1\n" * 4, "4 routes for 3 vehicles"),
    ],
)
def test_a_broken_solution_is_refused(tmp_path, routes, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.check(written(tmp_path), written(tmp_path, routes, "routes.txt"))


def test_a_solution_is_refused_for_another_format(tmp_path):
    with pytest.raises(eadarp.InputError, match="for a pickup-and-delivery file, unlike demo"):
        eadarp.check("demo", written(tmp_path, "Route 1 : 1 2"))


def test_the_best_known_plan_goes_by_content_and_settings(cli, extra, tmp_path):
    renamed = written(tmp_path, (extra("li_lim") / "lc101.txt").read_text(), "lr101.txt")
    expected = "10 vehicles and length 828.94, where the best known plan has 10 and 828.94: as many"
    assert expected in cli("solve", renamed, "--iterations", 3000)[1]
    for other in (renamed, "--set", "vehicle_cost=0"), (written(tmp_path, name="lc101.txt"),):
        status, text = cli("solve", *other, "--iterations", 300)
        assert status == 0 and "best known" not in text


@pytest.mark.slow
def test_every_published_file_is_recognised(extra):
    for name in li_lim_files():
        assert benchmark_name(eadarp.read(extra("li_lim") / f"{name}.txt")) == name
