"""Routers' tables as they come, with their distances, and times within a zone."""

import json
import tracemalloc

import numpy as np
import openpyxl
import pytest

import eadarp
from eadarp.model.travel import NO_WAY
from tests.formats.test_running import MILE, Day

SECONDS = [[0, 600, 1200], [660, 0, 630], [1260, None, 0]]
KM = [[0, 4, 19], [4.5, 0, 15], [19.5, None, 0]]
POINTS = [(47.10, 9.50), (47.15, 9.52), (47.20, 9.54)]
PAIRS = [(a, b, SECONDS[a][b], KM[a][b]) for a in range(3) for b in range(3)]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def times(table, factor):
    return [[None if each is None else each * factor for each in row] for row in table]


def waypoints(order=range(3)):
    names = "High Street", "Mill Lane", ""
    return [{"name": names[at], "location": POINTS[at][::-1], "distance": 0} for at in order]


def cells(km=1):
    keys = "from_index", "to_index", "time", "distance"
    return [dict(zip(keys, (a, b, s, d and d * km), strict=True)) for a, b, s, d in PAIRS]


OSRM = {"code": "Ok", "durations": SECONDS, "distances": times(KM, 1000)}


@pytest.fixture
def day(tmp_path):
    day = Day(tmp_path, "router-json")
    (day.path / "travel_times.json").unlink()
    return day


def read_json(day, answer, *settings):
    day.write("travel_times.json", answer if isinstance(answer, str) else json.dumps(answer))
    return day.read(*settings)


def write_pairs(day, header, row, name="travel_times.csv"):
    lines = (row.format(a=a, b=b, s=s, km=km, m=km and km * 1000) for a, b, s, km in PAIRS)
    day.write(name, *header.split("\n"), *(line.replace("None", "") for line in lines))


def assert_legs(instance, has_distances=True):
    nodes = np.array([instance.origins[0], 0, 1])  # at places 0, 1 and 2
    minutes = instance.travel.times(nodes[:, None], nodes)
    assert minutes.tolist() == [[0, 10, 20], [11, 0, 10.5], [21, NO_WAY, 0]]
    assert instance.travel.has_distances == has_distances
    if has_distances:
        km = instance.travel.distances(nodes[:, None], nodes)
        assert km == pytest.approx(np.nan_to_num(np.array(KM, float)))


@pytest.mark.parametrize(
    "answer",
    [
        OSRM,
        json.dumps(OSRM | {"sources": waypoints(), "destinations": waypoints()}, indent=2),
        {
            "durations": [row[::-1] for row in SECONDS],
            "distances": [row[::-1] for row in times(KM, 1000)],
            "sources": waypoints(),
            "destinations": waypoints([2, 1, 0]),
        },
        {"durations": SECONDS, "distances": KM, "metadata": {"query": {"units": "km"}}},
        {"sources_to_targets": {"distances": KM, "durations": SECONDS}, "units": "kilometers"},
        {
            "sources_to_targets": [cells(1 / MILE)[at : at + 3] for at in (0, 3, 6)],
            "units": "miles",
        },
        {"sources_to_targets": cells(), "sources": [[{"lat": a, "lon": b} for a, b in POINTS]]},
        cells()[::-1],
    ],
)
def test_json(day, answer):
    assert_legs(read_json(day, answer))


@pytest.mark.parametrize("form", ["json", "pairs", "square"])
def test_osrms_distance_below_0_between_neighbours_is_0(day, form):
    seconds = [[0, 600, 600], [660, 0, 0], [660, 0, 0]]
    metres = [[0, 4000, 4002], [4500, 0, -1.6], [4498, 1.6, 0]]
    if form == "pairs":
        rows = (f"{a},{b},{seconds[a][b]},{metres[a][b]}" for a, b, *_ in PAIRS)
        day.write("travel_times.csv", "from,to,seconds,metres", *rows)
    else:
        answer = {"code": "Ok", "durations": seconds, "distances": metres}
        if form == "square":
            rows = (",".join(map(str, [a, *row])) for a, row in enumerate(answer.pop("distances")))
            day.write("distances.csv", "m,0,1,2", *rows)
        day.write("travel_times.json", json.dumps(answer))
    assert day.read().travel.distances([0, 1], [1, 0]) == pytest.approx([0, 0.0016])


def test_a_bare_list_needs_a_unit(day):
    with pytest.raises(eadarp.InputError, match=r"no unit\. Set `travel_time_unit`"):
        read_json(day, SECONDS)
    assert_legs(day.read("travel_time_unit: seconds"), has_distances=False)
    with pytest.raises(eadarp.InputError, match=r"travel_times\.json has none. Ask OSRM"):
        day.read("travel_time_unit: seconds", "cost_per_km: 1")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"code": "TooBig", "message": "Too many table coordinates"}, "TooBig: Too many"),
        ({"error_code": 171, "error": "No suitable edges"}, "No suitable edges"),
        ({"code": "Ok", "distances": KM}, "has no travel times"),
        ({"durations": []}, "has no travel times"),
        ({"durations": SECONDS[:2]}, "2 rows of 3 figures"),
        ({"durations": [[0, 1], [1]]}, r"durations\[1\] has 1 figures"),
        ({"durations": [[0, "far"], [1, 0]]}, r"durations\[0\]: expected a list of numbers"),
        ({"durations": [[0, -1], [1, 0]]}, r"durations\[0\]\[1\] cannot be -1"),
        (OSRM | {"distances": times(KM, -1000)}, r"distances\[0\]\[1\] cannot be -4000"),
        ({"durations": [[0] * 12_001]}, "limit of 12,000"),
        (OSRM | {"sources": waypoints(), "destinations": waypoints([0, 0, 1])}, "differ"),
        ({"sources_to_targets": [cells()[:3]]}, "has nothing from 1 to 0"),
        ({"sources_to_targets": [[{"time": 1}]]}, "expected from_index"),
        ({"sources_to_targets": cells(), "units": "leagues"}, "'leagues' cannot be used"),
        (json.dumps(OSRM)[:50], "line 2, column 1: not valid JSON"),
        ("<html>", "line 1, column 1: not valid JSON"),
    ],
)
def test_json_that_is_refused(day, answer, cause):
    with pytest.raises(eadarp.InputError, match=rf"travel_times\.json.*{cause}"):
        read_json(day, answer)


def test_places_by_name_and_by_location(day):
    answer = OSRM | {"sources": waypoints()}
    day.write("depots.csv", "name", "High street")
    header = "name,pickup_place,dropoff_lat,dropoff_lon,pickup_earliest,pickup_latest"
    day.write("requests.csv", header, "Ada,Mill Lane,47.2003,9.54,9:00,9:10")
    assert_legs(read_json(day, answer))
    day.write("requests.csv", header, "Ada,Mill Lane,47.21,9.54,9:00,9:10")
    with pytest.raises(eadarp.InputError, match=r"row 2: dropoff_lat: .* 1\.1 km away"):
        day.read()
    day.write("requests.csv", header, "Ada,Mill Lane,47.205,9.54,9:00,9:10")
    answer["sources"][2]["distance"] = 556  # the router moved it so far
    assert_legs(read_json(day, answer))


@pytest.mark.parametrize("address", ["", "1 Mill Lane"])
def test_coordinates_find_no_place_in_a_table_without_them(day, address):
    header = "name,pickup_place,dropoff_lat,dropoff_lon,dropoff_address,pickup_earliest"
    day.write("requests.csv", f"{header},pickup_latest", f"Ada,1,47.2,9.54,{address},9:00,9:10")
    with pytest.raises(eadarp.InputError, match=r"dropoff_place: .*json has no coordinates"):
        read_json(day, OSRM)


def test_a_depot_with_coordinates_is_asked_for_its_number(day):
    day.write("depots.csv", "name,lat,lon", "Yard,47.1,9.5")
    with pytest.raises(eadarp.InputError, match=r"row 2: place: .*json has no coordinates"):
        read_json(day, OSRM)


@pytest.mark.parametrize("answer", [OSRM, {"sources_to_targets": [cells()]}])
def test_an_answer_under_another_name_is_not_passed_over(tmp_path, answer):
    on_straight_lines = Day(tmp_path, "cost-per-km")
    on_straight_lines.write("table.json", json.dumps(answer))
    with pytest.raises(eadarp.InputError, match=r"table\.json cannot .* as travel_times\.json"):
        on_straight_lines.read()


def test_a_table_goes_before_the_json_that_it_was_made_from(day):
    write_pairs(day, "from,to,seconds", "{a},{b},{s}")
    day.write("notes.json", "{}")
    with pytest.warns(UserWarning, match=r"travel_times\.json is not read"):
        assert_legs(read_json(day, {"code": "TooBig"}), has_distances=False)


def test_json_takes_little_more_than_its_text_and_its_arrays(day, monkeypatch):
    monkeypatch.setattr("eadarp.formats.files.SAMPLE_BYTES", 10_000)  # as small beside the file
    square = np.random.default_rng(0).uniform(100, 400, (400, 400)).round(1)  # few figures
    np.fill_diagonal(square, 0)
    text = json.dumps({"code": "Ok", "durations": square.tolist(), "distances": square.tolist()})
    read_json(day, text)  # which imports what it needs
    tracemalloc.start()
    day.read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * (len(text) + 2 * square.nbytes)


@pytest.mark.parametrize(
    ("header", "row", "settings"),
    [
        ("from,to,seconds,km", "{a},{b},{s},{km}", ""),
        ("Distance (m);Origin;Destination;Duration (s)", "{m};{a};{b};{s}", ""),
        ("from,to,Travel (km),Travel (s)", "{a},{b},{km},{s}", ""),
        ("from,to,travel,travel_time_sec,distanceMeters", "{a},{b},{km},{s},{m}", ""),
        ("OriginID,DestinationID,Total_Kilometers,Total_Seconds", "{a},{b},{km},{s}", ""),
        ("from,to,distance,time\n,,m,s", "{a},{b},{m},{s}", ""),
        ("from,to,distance,time", "{a},{b},{m},{s}", "distance_unit: m\ntravel_time_unit: s"),
        ("from_index,to_index,time,distance", "{a},{b},{s},{m}", "distance_unit: metres"),
        ("from_index,to_index,time (s),distance (km)", "{a},{b},{s},{km}", "distance_unit: mi"),
    ],
)
def test_pairs(day, header, row, settings):
    write_pairs(day, header, row)
    assert_legs(day.read(settings))


def test_valhallas_pairs_are_known_by_their_speeds(day):
    write_pairs(day, "distance,time,to_index,from_index", "{km},{s},{b},{a}")
    assert_legs(day.read())
    with pytest.raises(eadarp.InputError, match=r"may have km or miles\. Set `distance_unit`"):
        day.read("cost_per_km: 1")
    for header in ("from_index,to_index,time,distance", "from_index,to_index,time,toll"):
        write_pairs(day, header, "{a},{b},{s},{m}")
        with pytest.raises(eadarp.InputError, match=r"the times have no unit.*travel_time_unit"):
            day.read()


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("distance", "{km}", "row 3: the distances have no unit.*distance_unit"),
        ("miles", "far", "row 2: 'far' is not a number"),
        ("miles", "-{a}", "row 5: a distance cannot be -1"),
        ("km", "", "there is a time from '0' to '1', but no distance"),
    ],
)
def test_faulty_distances_stop_only_a_day_that_needs_them(day, heading, cell, cause):
    write_pairs(day, "from,to,seconds", "{a},{b},{s}")
    plain = day.read()
    write_pairs(day, f"from,to,seconds,{heading}", "{a},{b},{s}," + cell)
    with pytest.warns(UserWarning, match=cause):
        assert day.read().fingerprint == plain.fingerprint
    with pytest.raises(eadarp.InputError, match=f"cost_per_km: it needs distances.*{cause}"):
        day.read("cost_per_km: 1")


def test_pairs_in_a_sheet(day):
    book = openpyxl.Workbook()
    book.active.append(["From", "To", "Miles", "Seconds"])
    for a, b, seconds, km in PAIRS:
        book.active.append([a, b, km and km / MILE, seconds])
    book.save(day.path / "travel_times.xlsx")
    assert_legs(day.read())


def test_distances_in_a_table_of_their_own(day):
    write_pairs(day, "from,to,seconds", "{a},{b},{s}")
    square = "2,1,0,9", "2,0,,19.5,1", "0,19,4,0,1", "1,15,0,4.5,1", "9,1,1,1,0"
    day.write("distances.csv", f"km,{square[0]}", *square[1:])
    assert_legs(day.read())
    day.write("distances.csv", f"from/to,{square[0]}", *square[1:])
    with pytest.warns(UserWarning, match=r"distances\.csv, row 2: 0: the distances have no unit"):
        assert_legs(day.read(), has_distances=False)
    (day.path / "distances.csv").unlink()
    write_pairs(day, "from,to,distance", "{a},{b},{m}", "distances_m.csv")
    assert_legs(day.read())


ZONES = "from,to,minutes,km", "Yard,Yard,2,1", "Yard,A,10,7", "A,Yard,10,7", "A,A,6,3"
TRIPS = "name,pickup_place,dropoff_place,pickup_earliest,pickup_latest,pickup_address,status"


@pytest.fixture
def zoned(tmp_path):
    day = Day(tmp_path, "within-a-zone")
    day.write("travel_times.csv", *ZONES)
    return day


def test_sites_in_a_zone(zoned):
    rows = (
        "Ada,A,A,9:00,9:30,1 Mill Lane,",
        "Ben,A,Yard,9:00,9:30,1 mill lane.,",
        "Cy,A,A,9:00,9:30,A,",
    )
    zoned.write("requests.csv", TRIPS, *rows)
    instance = zoned.read()
    travel, origin = instance.travel, instance.origins[0]
    others = [0, 1, 2, 3, 4, 5, origin]
    assert travel.times(0, others).tolist() == [0, 0, 6, 6, 10, 6, 10]
    assert travel.distances(0, others).tolist() == [0, 0, 3, 3, 7, 3, 7]
    assert travel.times(origin, [4, instance.destinations[0]]).tolist() == [2, 0]
    assert not travel.matrix.diagonal().any() and not travel.lengths.diagonal().any()

    zoned.write("requests.csv", TRIPS, rows[2])
    alone = zoned.read().travel
    headings = [travel.heading(row) for row in travel.rows([2, 5, origin])]
    assert [alone.heading(row) for row in alone.rows([0, 1, 2])] == headings


@pytest.mark.parametrize(
    "distances",
    [
        ("km,Yard,A", "Yard,,7", "A,7,"),
        ("from,to,km", "Yard,A,7", "A,Yard,7"),
        ("from,to,km", "Yard,A,7", "A,Yard,7", "A,A,"),
    ],
)
def test_a_drive_within_a_zone_needs_its_distance(zoned, distances):
    zoned.write("requests.csv", TRIPS, "Ada,A,A,9:00,9:30,,")
    zoned.write("distances.csv", *distances)
    zoned.write("travel_times.csv", "min,Yard,A", "Yard,0,10", "A,10,0")
    assert zoned.read().travel.distances(0, [1, 2]).tolist() == [0, 7]
    zoned.write("travel_times.csv", "min,Yard,A", "Yard,0,10", "A,10,6")
    with pytest.warns(UserWarning, match="a time from 'a' to 'a', but no distance"):
        assert not zoned.read().travel.has_distances


def test_only_zones_with_a_time_get_more_rows(zoned):
    zoned.write("travel_times.csv", "min,Yard,A,B", "Yard,0,10,9", "A,10,,9", "B,9,9,5")
    assert zoned.read().travel.matrix.tolist() == [[0, 10, 9], [10, 0, 9], [9, 9, 0]]
