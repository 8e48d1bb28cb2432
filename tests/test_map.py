"""The page that `eadarp plot` writes, worked in Chromium, and what it shares with the pictures."""

import io
import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import eadarp
from eadarp.formats.itinerary import Span
from eadarp.model.revision import Revision
from eadarp.model.traffic import Traffic
from eadarp.plotting.activities import rush_hours
from eadarp.plotting.day import plot_battery
from eadarp.plotting.figure import new_figure, plan_picture, route_picture
from eadarp.plotting.layout import Layout
from eadarp.plotting.page.points import PointTable
from eadarp.plotting.style import FEW_VEHICLES, colour

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = Path(__file__).parent / "cases"
MARKUP = "</script><img src=http://127.0.0.1:9/ onerror=alert(1)><!--"
# At a kilometre a minute, the van leaves at 23:40 and carries Ada from 23:50 to 0:10.
TABLES = {
    "settings.yaml": [
        *("day_start: 22:00", "day_end: 3:00", "speed: 60", "service_minutes: 0"),
        *("max_ride_minutes: 90", "park_unused: true", "discharge_rate: 6", "charging_rate: 7"),
    ],
    "depots.csv": ["name,x,y", "Yard,0,0"],
    "vehicles.csv": ["name,seats,battery_capacity", f"Van {MARKUP},4,10", "Spare,1,10"],
    "requests.csv": [
        "name,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_earliest,pickup_latest,party_size",
        f"Ada {MARKUP},0,10,20,10,23:50,23:50,2",
        "Choir,5,0,15,0,23:00,23:10,9",
    ],
    "traffic.csv": ["from,to,factor", "22:10,22:20,2"],
}
ROUTES = [[(5, 1420), (1, 1430), (3, 1450), (7, 1450 + 500**0.5)], [(6, 1320)]]


@pytest.fixture
def night(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("night").mkdir()
    for name, lines in TABLES.items():
        Path("night", name).write_text("\n".join(lines) + "\n")
    routes = [{"stops": [{"node": n, "start": t} for n, t in route]} for route in ROUTES]
    Path("plan.json").write_text(json.dumps({"routes": routes}))
    return Path("night")


@pytest.fixture
def show(cli, tab, tmp_path):
    """Opens a plan's page, which by the end must have asked for nothing and had no error."""
    page = tmp_path / "plan.html"

    def open_page(day, plan="plan.json"):
        status, output = cli("plot", day, plan, "--out", page)
        assert status == 0, output
        tab.open(page)

    yield open_page
    requests, complaints = set(tab.requests), tab.complaints
    tab.requests, tab.complaints = [], []
    assert requests == {page.as_uri()} and not complaints


def on_map(tab, point):
    """Where in the window the point is, which an expression gives the number of."""
    corner = tab.value("surface.getBoundingClientRect().toJSON()")
    return np.add(tab.value(f"onScreen({point})"), (corner["x"], corner["y"]))


def ends_of_ride(tab):
    return np.array([on_map(tab, f"allStops[{stop}].point") for stop in (1, 2)])


def is_vehicle_drawn_at(tab, spot):
    """Whether the upper canvas has paint there, just beside the line of the way ahead."""
    x, y = spot + np.array([0, 7 - tab.value("surface.getBoundingClientRect().y")])
    copy = "new OffscreenCanvas(1, 1).getContext('2d')"
    read = f"pen.drawImage(surface, {-x}, {-y}) ?? pen.getImageData(0, 0, 1, 1).data[3]"
    return tab.value(f"((pen) => {read})({copy})") == 255


def test_the_map_zooms_and_pans(night, show, tab):
    def width():
        return np.ptp(ends_of_ride(tab)[:, 0])

    show(night)
    fitted, whole = ends_of_ride(tab), width()
    bar = tab.value("byId('scale').getBoundingClientRect().width")
    assert 20 * bar / whole == pytest.approx(float(tab.text("#scale").split()[0]), rel=0.01)
    tab.click("#zoom-in")
    assert width() == pytest.approx(2 * whole)
    tab.click("#fit")
    tab.mouse("Wheel", fitted[1], deltaX=0, deltaY=-250)
    assert width() == pytest.approx(2 * whole)
    assert ends_of_ride(tab)[1] == pytest.approx(fitted[1], abs=2)

    before = ends_of_ride(tab)
    tab.drag((300, 400), (250, 430))
    tab.press("ArrowLeft")
    assert ends_of_ride(tab) == pytest.approx(np.add(before, (30, 30)))
    tab.press("-")
    assert width() == pytest.approx(whole)
    tab.touch("Start", (300, 400), (340, 400))
    tab.touch("Move", (260, 400), (380, 400))
    tab.touch("End")
    assert width() == pytest.approx(3 * whole)
    tab.press("0")
    assert ends_of_ride(tab) == pytest.approx(fitted)


def test_the_vehicle_moves_with_the_slider_and_in_play(night, show, tab):
    show(night)
    pickup, dropoff = ends_of_ride(tab)
    halfway = (pickup + dropoff) / 2
    assert tab.text("#clock") == "23:40" and not is_vehicle_drawn_at(tab, halfway)
    tab.click(tab.spot("#axis", 20 / 53))
    assert (tab.text("#clock"), tab.text("#status")) == ("24:00", "1 out, 1 driving, 2 aboard")
    assert is_vehicle_drawn_at(tab, halfway)
    tab.click(halfway)
    assert tab.text("#status") == "driving with riders, 2 aboard"

    tab.value("byId('speed').value = 20")
    tab.click("#play")
    while tab.text("#play") == "Pause":
        pass
    assert tab.text("#clock") == "24:33" and not is_vehicle_drawn_at(tab, halfway)


def test_vehicles_and_stops_are_picked_and_names_stay_text(night, show, tab):
    show(night)
    assert "Choir" in tab.text("#tables") and "party too large" in tab.text("#tables")
    assert "parked" in tab.text("#tables")
    tab.click(ends_of_ride(tab)[0])
    card = " ".join(tab.text("#card").split())
    for words in (f"Pick up Ada {MARKUP}", "Window 23:50", "Aboard 2", "Battery 90%", "10.0 km"):
        assert words in card

    drawn = "byId('routes').toDataURL()"
    everyone = tab.value(drawn)
    tab.click("#lanes button")
    assert tab.text("#heading") == f"Van {MARKUP}: 1 trip, 23:40–24:32"
    assert tab.value(drawn) != everyone
    tab.click("#tables tbody tr:nth-child(3)")
    assert tab.text("#clock") == "24:10" and "Drop off Ada" in tab.text("#card")
    tab.click("#all")
    tab.click("#fit")
    assert tab.value(drawn) == everyone

    tab.click("#search")
    tab.send("Input.insertText", text="CHOIR")
    tab.click("#tables tbody tr")
    assert tab.text("#heading") == "1 found" and "party too large" in tab.text("#card")
    assert tab.value("document.images.length") == 0


@pytest.mark.parametrize(
    ("case", "now", "words"),
    [("breakdown", "8:05", "Withdrawn"), ("no-show-matrix", "8:02", "No show")],
)
def test_a_replanned_day_shows_its_past(show, tab, tmp_path, case, now, words):
    folder = CASES / "live" / case
    start = eadarp.solve(folder / "before", iterations=100).to_dict()
    result = eadarp.solve(folder / "after", start=start, now=now, iterations=100)
    (tmp_path / "plan.json").write_text(json.dumps(result.to_dict()))
    show(folder / "after", tmp_path / "plan.json")
    past = []
    for vehicle in range(len(result.routes)):
        tab.click(f"#lanes > :nth-child({vehicle + 2}) button")
        past += tab.value("[...document.querySelectorAll('tr.past')].map((row) => row.innerText)")
    assert any(words in row for row in past)


def test_zooming_keeps_the_picked_vehicle_in_view_and_escape_shows_all(night, show, tab):
    def is_in_sight():
        return tab.value("isInSight(...pickedSpot())")

    show(night)
    fitted = ends_of_ride(tab)
    tab.click("#lanes button")
    for _ in range(4):
        tab.mouse("Wheel", fitted[1], deltaX=0, deltaY=-250)
        assert is_in_sight()
    tab.click(tab.spot("#axis", 30 / 53))
    assert is_in_sight()
    tab.drag((100, 300), (700, 600)), tab.drag((100, 300), (700, 600))
    assert not is_in_sight()
    tab.click("#zoom-in")
    assert is_in_sight()
    tab.click("#tables tbody tr:nth-child(2)")
    tab.press("Escape")
    assert tab.value("state.vehicle === null && byId('card').hidden")
    assert ends_of_ride(tab) == pytest.approx(fitted, abs=2)


def test_search_ignores_accents_and_word_order_and_finds_vehicles(night, show, tab):
    def search(words):
        tab.press("Escape")
        tab.click("#search")
        tab.send("Input.insertText", text=words)
        return tab.text("#heading")

    requests = night / "requests.csv"
    requests.write_text(requests.read_text().replace("Ada", "José Bjørn Weiß"), encoding="utf-8")
    show(night)
    for words in ("jose", "WEISS, josé", "bjorn  Jose"):
        assert search(words) == "2 found"
    assert search("jose choir") == "0 found"
    assert search("spáre") == "1 found"
    tab.click("#tables tbody tr")
    assert tab.text("#heading") == "Spare: 0 trips, parked"


def test_loads_agree_where_stops_share_an_instant(night, cli, show, tab):
    (night / "requests.csv").write_text(
        "name,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_earliest,pickup_latest,party_size\n"
        "Ada,0,10,20,10,23:50,23:50,2\nBen,0,10,20,10,23:50,23:50,2\n"
    )
    assert cli("solve", night, "--iterations", 20, "--out", "both.json")[0] == 0
    show(night, "both.json")
    tab.click("#lanes button")
    for row, status in enumerate(("2 aboard", "4 aboard", "2 aboard", "at a stop"), 2):
        tab.click(f"#tables tbody tr:nth-child({row})")
        assert tab.text("#status").endswith(status)
        assert tab.text("tr.next") == tab.text("tr.chosen")


def test_a_benchmark_has_neither_clock_nor_kilometres(cli, show, tab, tmp_path):
    assert cli("solve", "demo", "--iterations", 20, "--out", tmp_path / "plan.json")[0] in (0, 1)
    show("demo", tmp_path / "plan.json")
    tab.click("#lanes button")
    assert tab.text("#heading").startswith("Vehicle 1") and ":" not in tab.text("#clock")
    assert tab.text("#scale") is None and "km" not in tab.text("#tables")


@pytest.mark.parametrize("name", ["plan.html", "plan.svg"])
def test_panels_and_shades_are_for_days_that_have_them(night, cli, name):
    def drawn():
        assert cli("plot", night, "plan.json", "--out", name)[0] == 0
        text = Path(name).read_text()
        has_battery = 'id="batteries"' in text or "battery (%)" in text
        return has_battery, '"rushHours":[[' in text or "<!-- rush hour -->" in text

    assert drawn() == (True, False)
    (night / "vehicles.csv").write_text("name,seats\nVan,4\nSpare,1\n")
    (night / "traffic.csv").write_text("from,to,factor\n24:20,25:00,1.5\n")
    Path("plan.json").write_text(json.dumps({"routes": [{"stops": [5, 1, 3, 7]}, {"stops": [6]}]}))
    assert drawn() == (False, True)


def test_parked_vehicles_take_neither_colours_nor_room(night, cli, show, tab):
    spares = [f"Spare {number},1" for number in range(20)]
    (night / "vehicles.csv").write_text("\n".join(["name,seats", *spares, "Van,4"]))
    assert cli("solve", night, "--iterations", 20, "--out", "large.json")[0] == 1
    show(night, "large.json")
    assert tab.value("plan.isFew") and tab.text("#tables").count("parked") == 20
    assert tab.value("plan.vehicles[0].colour") == colour(0) and tab.text("#lanes button") == "Van"
    assert cli("plot", night, "large.json", "--out", "plan.svg")[0] == 0
    picture = Path("plan.svg").read_text()
    assert picture.count("<!-- Van -->") == 2 and "Spare" not in picture  # legend and timeline


def test_no_line_strikes_through_the_legend_of_the_batteries(night):
    with new_figure(7, 2.6) as figure:
        ax = figure.add_subplot()
        plot_battery(ax, eadarp.read(night), [])
        figure.draw_without_rendering()
        assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_each_of_a_few_vehicles_has_its_own_colour():
    assert len(set(map(colour, range(FEW_VEHICLES)))) == FEW_VEHICLES


@pytest.mark.parametrize(
    ("draw", "name"),
    [
        (partial(plan_picture, format="png", revision=Revision(), bill=None), "A long name " * 4),
        (route_picture, "Van"),
    ],
)
def test_no_label_runs_off_a_picture(night, draw, name):
    (night / "traffic.csv").write_text("from,to,factor\n24:20,25:00,1.5\n")
    (night / "vehicles.csv").write_text(f"name,seats\n{name},4\n")
    (night / "depots.csv").write_text("name,lat,lon\nYard,47.1,9.5\n")
    (night / "requests.csv").write_text(
        "name,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,pickup_earliest,pickup_latest\n"
        "Ada,47.15,9.5,47.28,9.52,23:50,23:50\n"
    )
    instance = eadarp.read(night)
    picture = draw(instance, eadarp.solve(instance, iterations=20).routes, "Night")
    pixels = imread(io.BytesIO(picture))
    assert (pixels[:, [0, -1]] == 1).all() and (pixels[[0, -1]] == 1).all()


@pytest.mark.slow
def test_only_an_unedited_map_is_replaced(night, cli):
    plot = "plot", night, "plan.json", "--out"
    assert cli("check", night, "plan.json", "--export", "sheets.html")[0] == 3
    assert cli(*plot, "map.html")[0] == cli(*plot, "map.html")[0] == 0
    assert cli("check", night, "plan.json", "--export", "map.html")[0] == 2
    Path("edited.html").write_text(Path("map.html").read_text().replace("Choir", "Band"))
    for page in (Path("sheets.html"), Path("edited.html")):
        before = page.read_bytes()
        status, output = cli(*plot, page)
        assert status == 2 and "will not overwrite" in output and page.read_bytes() == before


def test_rush_hours_are_cut_to_what_is_shown():
    traffic = Traffic.of_periods([(0, 20, 2), (30, 40, 0.5), (50, 70, 3), (80, 90, 2)])
    assert rush_hours(traffic, Span(10, 60)) == [((10, 20), 2), ((50, 60), 3)]


def test_runs_of_numbers_give_each_leg_back(night):
    """The legs wander up and down one street, with pauses and jumps."""
    rng = np.random.default_rng(0)
    street = np.column_stack([np.arange(30.0), np.zeros(30)])
    steps = rng.choice([1, -1, 0, 7], (50, 20), p=[0.5, 0.3, 0.1, 0.1])
    legs = [street, street[:1], *street[steps.cumsum(axis=1) % 30]]
    table = PointTable(eadarp.read(night), Layout(street, [], [legs], 1.0))
    assert table.runs(street) == [0, 29] and table.runs(street[::-1]) == [29, 0]
    for leg in legs:
        runs = np.reshape(table.runs(leg), (-1, 2))
        numbers = np.concatenate([np.linspace(*run, np.ptp(run) + 1, dtype=int) for run in runs])
        assert table.coordinates[numbers] * table.km_per_unit == pytest.approx(leg, abs=1e-3)
