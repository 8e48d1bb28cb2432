"""Times, distances and shapes on the real engine."""

import bz2
import csv
import gzip
import shutil

import numpy as np
import openpyxl
import pytest

import eadarp
from benchmarks.roads import write_day as write_day_on_extract
from eadarp.errors import InputError
from eadarp.model.travel import Travel
from eadarp.roads.cache import TABLE
from eadarp.roads.embedded import Embedded
from eadarp.roads.shapes import street_shapes
from eadarp.roads.survey import Survey
from tests.roads import village as v
from tests.roads.conftest import serving
from tests.roads.village import at, some_requests, write_day

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_drives_go_round_the_blocks(roads, tmp_path):
    requests = {"Along": (at(0, 0.5), at(0, 4.5), 480), "Across": (at(0, 0.5), at(3, 4.5), 540)}
    travel = eadarp.read(write_day(tmp_path / "day", roads, requests)).travel
    along, across = 4 * v.BLOCK_EAST_KM, 4 * v.BLOCK_EAST_KM + 3 * v.BLOCK_NORTH_KM
    assert travel.distances([0, 1], [2, 3]) == pytest.approx([along, across], rel=0.005)
    assert travel.times(0, 2) == pytest.approx(60 * along / (0.8 * v.SPEED), rel=0.01)
    assert travel.times(0, 1) == 0


def test_a_server_with_a_small_limit_gives_the_same_day(village, server, tmp_path, cells):
    served = eadarp.read(write_day(tmp_path / "a", server, some_requests(12)), cost_per_km=1)
    assert 16 <= max(cells) <= 25
    embedded = eadarp.read(write_day(tmp_path / "b", village, some_requests(12)), cost_per_km=1)
    assert served.fingerprint == embedded.fingerprint


def test_the_shared_extract_both_ways(country, tmp_path):
    write_day_on_extract(tmp_path / "a", country, requests=60, vehicles=10)
    embedded = eadarp.read(tmp_path / "a")
    result = eadarp.solve(embedded, iterations=100)
    with serving(country, tmp_path, limit=100) as address:
        settings = tmp_path / "a" / "settings.yaml"
        settings.write_text(settings.read_text().replace(str(country), address))
        served = eadarp.read(tmp_path / "a")
        shapes = street_shapes(served, result.routes)
    assert np.array_equal(served.travel.matrix, embedded.travel.matrix)
    assert np.array_equal(served.travel.lengths, embedded.travel.lengths)
    assert result.feasible and eadarp.check(served, result).feasible
    drawn = sum(kilometres(leg) for route in shapes for leg in route)
    driven = sum(stop.facts.distance for route in result.routes for stop in route.stops)
    assert drawn == pytest.approx(driven, rel=0.01)


def kilometres(points):
    steps = np.arange(len(points) - 1)
    return Travel(points, geographic=True).distances(steps, steps + 1).sum()


def test_shapes_lead_from_stop_to_stop_along_the_streets(roads, tmp_path):
    instance = eadarp.read(write_day(tmp_path / "day", roads, some_requests(3), vehicles=2))
    routes = eadarp.solve(instance, iterations=20).routes
    for route, legs in zip(routes, street_shapes(instance, routes), strict=True):
        for before, stop, leg in zip(route.stops[:-1], route.stops[1:], legs, strict=True):
            assert (*leg[0], *leg[-1]) == before.facts.place.point + stop.facts.place.point
            assert kilometres(leg) == pytest.approx(stop.facts.distance, rel=0.005)


def test_without_the_roads_there_are_no_shapes(village, tmp_path):
    extract = shutil.copy(village, tmp_path / "copy.osm")
    instance = eadarp.read(write_day(tmp_path / "day", extract, some_requests(1)))
    routes = eadarp.solve(instance, iterations=1).routes
    extract.unlink()
    with pytest.warns(UserWarning, match="straight lines: cannot read .*copy.osm"):
        assert street_shapes(instance, routes) is None


@pytest.mark.parametrize(
    "suffix, pack", [("", bytes), (".bz2", bz2.compress), (".gz", gzip.compress)]
)
def test_the_file_is_found_from_the_scenario_and_nothing_is_left_there(
    village, tmp_path, suffix, pack
):
    day = write_day(tmp_path / "day", f"my map.osm{suffix}", some_requests(1))
    (day / f"my map.osm{suffix}").write_bytes(pack(village.read_bytes()))
    before = sorted(day.iterdir())
    assert eadarp.read(day).travel.has_distances
    assert sorted(day.iterdir()) == before


def test_a_workbook_names_its_roads(village, tmp_path):
    day, book = write_day(tmp_path / "day", village, some_requests(2)), openpyxl.Workbook()
    book.active.title = "settings"
    for line in [*v.SETTINGS.splitlines(), "roads: beside.osm"]:
        book.active.append(line.split(": "))
    for table in day.glob("*.csv"):
        sheet = book.create_sheet(table.stem)
        for row in csv.reader(table.read_text().splitlines()):
            sheet.append(row)
    book.save(tmp_path / "day.xlsx")
    shutil.copy(village, tmp_path / "beside.osm")
    assert eadarp.read(tmp_path / "day.xlsx").fingerprint == eadarp.read(day).fingerprint


@pytest.mark.parametrize(
    "point, cause",
    [
        (at(-10, 0), "46.96, 9 is 4.4 km from the nearest connected road"),
        (v.ISLAND, "cut off from the other places: no road leads there"),
        (v.IN_THE_TRAP, "one can drive there, but not back"),
        (v.UP_THE_ONE_WAY, "one can drive away from it, but not to it"),
    ],
)
def test_only_the_place_off_the_roads_is_blamed(roads, tmp_path, point, cause):
    day = write_day(tmp_path / "day", roads, some_requests(2) | {"Odd": (at(1, 1.5), point, 600)})
    for _ in ("asked", "cached"):
        with pytest.raises(InputError, match=rf"requests.csv, row 4: dropoff_lat: .*{cause}$"):
            eadarp.read(day)
    write_day(day, roads, some_requests(2), depot=point, vehicles=3)
    with pytest.raises(InputError, match=rf"depots.csv, row 2: lat: .*{cause}$"):
        eadarp.read(day)


def test_a_trip_within_the_island_is_named_at_both_ends(roads, tmp_path):
    requests = {"Odd": (v.ISLAND, v.OTHER_END_OF_ISLAND, 600)} | some_requests(2)
    with pytest.raises(
        InputError, match=r"row 2: pickup_lat: .*Likewise: .*row 2 \(dropoff_lat\)$"
    ):
        eadarp.read(write_day(tmp_path / "day", roads, requests))


def test_an_island_off_a_large_network_is_named_however_it_is_asked(engine, tmp_path):
    (tmp_path / "town.osm").write_text(v.extract_text(side=17))
    day = write_day(tmp_path / "day", tmp_path / "town.osm", some_requests(2))
    eadarp.read(day)  # so that the island is asked for alone
    write_day(day, "../town.osm", some_requests(2) | {"Odd": (at(31, 0.2), at(31, 0.8), 600)})
    with pytest.raises(
        InputError, match=r"row 4: pickup_lat: .* 6.7 km from the nearest connected"
    ):
        eadarp.read(day)


def test_a_drive_does_not_depend_on_which_day_was_cached(engine, tmp_path, cache):
    (tmp_path / "town.osm").write_text(v.extract_text(side=17))
    on_the_island = [at(31, 0.2), at(31, 0.8)]

    def measured(*others):
        survey = Survey(Embedded(tmp_path / "town.osm"), np.array([*others, *on_the_island]))
        return survey.tables()[1][-2, -1], survey.gaps[-1]

    in_company = measured(at(1, 1))
    for table in cache.glob(f"*{TABLE}"):
        table.unlink()
    assert measured() == measured(at(1, 1)) == in_company


def test_a_place_some_way_off_gets_a_warning(roads, tmp_path):
    day = write_day(tmp_path / "day", roads, {"Farm": (at(-1, 1.5), at(3, 1.5), 600)})
    with pytest.warns(UserWarning, match="row 2: pickup_lat: .* is 44. m from the nearest"):
        eadarp.read(day)


def test_the_shared_extract_is_blamed_for_a_day_elsewhere(country, tmp_path):
    with pytest.raises(InputError, match=r"Does liechtenstein\.osm\.pbf cover this area"):
        eadarp.read(write_day(tmp_path / "day", country, some_requests(2)))


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("map.osm.pbf", "<html>Not found</html>", "cannot prepare .*map.osm.pbf: PBF error"),
        ("map.osm", v.extract_text()[:2000], "cannot prepare .*map.osm: XML parsing error"),
        ("map.osm", v.extract_text().replace("residential", "footway"), "has no road for cars"),
        ("map.osm", None, "cannot read .*map.osm: No such file"),
    ],
    ids=["junk", "cut short", "footways", "absent"],
)
def test_a_bad_extract_is_explained(engine, tmp_path, cache, name, content, cause):
    day = write_day(tmp_path / "day", name, some_requests(1))
    if content:
        (day / name).write_text(content)
    with pytest.raises(InputError, match=f"settings.yaml, line 5: roads: .*{cause}"):
        eadarp.read(day)
    assert {item.suffix for item in cache.glob("*")} <= {".lock"}
