"""The night after a plan, and the bill."""

import csv
import json
import math
import random
import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure

import eadarp
from eadarp.model.calls import calls
from eadarp.night.planning import plan_night
from eadarp.plotting.day import plot_battery

pytestmark = pytest.mark.filterwarnings("ignore:.*is far from the other places")

CASES = Path(__file__).parent / "cases" / "depot"
DAY = 1440
SETTINGS = {"day_start": "'6:00'", "day_end": "'22:00'", "speed": 60, "max_ride_minutes": 600}
SETTINGS |= {"service_minutes": 0, "consumption": 25, "gamma": 0}
CHEAP_FROM_TWO = [("2:00", "6:00", 0.1), ("6:00", "2:00", 0.3)]


def clock(minutes):
    return f"{minutes // 60}:{minutes % 60:02}"


def minutes(text):
    return 60 * int(text[:-3]) + int(text[-2:])


def write_day(folder, vans, posts, tariff=(), **settings):
    """Each van drives its `kwh` away from `leaves` on, and is home when it `returns`."""
    requests = []
    for van in vans:
        far, leaves, returns = 2 * van["kwh"], van.get("leaves", 360), van.get("returns", 1200)
        for begins, here, there in ((leaves, 0, far), (returns - far, far, 0)):
            request = {"name": f"{van['name']} {here}", "needs": van["name"]}
            request |= {"pickup_x": here, "pickup_y": 0, "dropoff_x": there, "dropoff_y": 0}
            requests.append(
                request | dict.fromkeys(["pickup_earliest", "pickup_latest"], clock(begins))
            )
    own = ("kwh", "leaves", "returns")
    tables = {
        "depots": [{"name": "Yard", "x": 0, "y": 0}],
        "requests": requests,
        "vehicles": [
            {"seats": 4, "battery_capacity": 60} | {k: v for k, v in van.items() if k not in own}
            for van in vans
        ],
        "stations": [{"name": "Post", "x": 0, "y": 0} | post for post in posts],
        "tariff": [dict(zip(("from", "to", "price_per_kwh"), row, strict=True)) for row in tariff],
    }
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        if rows:
            with open(folder / f"{name}.csv", "w", newline="") as file:
                writer = csv.DictWriter(
                    file, list(dict.fromkeys(key for row in rows for key in row))
                )
                writer.writeheader()
                writer.writerows(rows)
    lines = [f"{key}: {value}\n" for key, value in (SETTINGS | settings).items()]
    (folder / "settings.yaml").write_text("".join(lines))
    return folder


def vans_of(*kwh, **more):
    return [{"name": f"Van {at}", "kwh": each, **more} for at, each in enumerate(kwh, 1)]


def solved(folder):
    result = eadarp.solve(folder, iterations=20)
    assert result.feasible
    return result


def most_kw(van, post, level):
    if post.get("needs") and post["needs"] != van.get("features"):
        return 0.0
    limits = [post["charging_rate"], van.get("max_charging_rate") or math.inf]
    for curve in filter(None, (van.get("charging_curve"), post.get("charging_curve"))):
        steps = [step.split("%:") for step in curve.split(";")]
        share = 100 * level / van["battery_capacity"]
        limits += [float(kw) for start, kw in steps if share >= float(start) + 1e-4]
    return min(limits)


def price_at(tariff, time):
    for begins, ends, price in tariff:
        if (time - minutes(begins)) % DAY < (minutes(ends) - minutes(begins)) % DAY:
            return price
    return 0.0


def moments(begins, ends):
    """The middle and the length of each minute, or part of one."""
    cuts = [begins, *range(math.floor(begins) + 1, math.ceil(ends)), ends]
    return [((a + b) / 2, b - a) for a, b in pairwise(cuts)]


def simulate(plan, vans, posts, tariff):
    """Live through the plan's day and night by the tables alone, and compare its figures."""
    posts = {post["name"]: post for post in posts}
    plugged, drawn, paid, unrestored = Counter(), Counter(), 0.0, 0.0
    plugs_held = Counter()

    def instants(begins, ends):  # one in each minute, off the times at which things change
        return [minute % DAY for minute in range(math.ceil(begins - 0.37), math.ceil(ends - 0.37))]

    def draw(post, begins, ends, kw):
        for minute in instants(begins, ends):
            drawn[post.get("grid") or post["name"], minute] += kw
        return sum(price_at(tariff, at) * kw * length / 60 for at, length in moments(begins, ends))

    for van, route in zip(vans, plan["routes"], strict=True):
        stops = route["stops"]
        for stop in (stop for stop in stops if stop.get("charged")):
            post, level, time = posts[stop["name"]], stop["battery"], stop["start"]
            plugged.update((post["name"], at) for at in instants(time, time + stop["charge_time"]))
            while (left := stop["start"] + stop["charge_time"] - time) > 1e-9:
                kw = min(most_kw(van, post, level + 1e-3), stop.get("power", math.inf))
                kw, step = min(kw, post.get("grid_limit") or math.inf), min(left, 0.5)
                while most_kw(van, post, level + kw * step / 60) < kw and step > 1e-3:
                    step /= 2
                paid += draw(post, time, time + step, kw)
                level, time = level + kw * step / 60, time + step
        level, free_from = stops[-1]["battery"], stops[-1]["start"]
        for session in (each for each in plan["night"] if each["vehicle"] == van["name"]):
            post, begins, ends = posts[session["station"]], session["begins"], session["ends"]
            assert free_from - 1e-5 <= begins < ends <= stops[1]["start"] + DAY + 1e-5
            for minute in instants(begins, ends):
                plugged[post["name"], minute] += 1
                plugs_held[post["name"], session["plug"] or van["name"], minute] += 1
                if post.get("closes"):
                    opens, closes = minutes(post["opens"]), minutes(post["closes"])
                    assert (minute - opens) % DAY < (closes - opens) % DAY
            for first, last, kw in session["power"]:
                assert max(begins, free_from) <= first < last <= ends
                for _, length in moments(first, last):
                    level += kw * length / 60
                    assert kw <= most_kw(van, post, level) + 1e-6
                paid, free_from = paid + draw(post, first, last, kw), last
        full = van["battery_capacity"] * int(van["initial_charge"][:-1]) / 100
        assert level <= max(full, stops[-1]["battery"]) + 1e-5
        unrestored += max(0.0, full - level)

    assert max(plugs_held.values(), default=1) == 1
    for (name, _), count in plugged.items():
        assert count <= (posts[name]["plugs"] or math.inf)
    limits = {post.get("grid") or name: post["grid_limit"] for name, post in posts.items()}
    together = Counter()
    for (grid, minute), kw in drawn.items():
        assert kw <= (limits[grid] or math.inf) + 1e-4
        together[minute] += kw
    assert max(together.values(), default=0.0) <= plan["peak_power"] + 1e-4
    assert plan["energy_cost"] == pytest.approx(paid, abs=0.01)
    assert plan["energy_unrestored"] == pytest.approx(unrestored, abs=0.01)


def random_depot(rng, fleet):
    curves = ["", "", "80%: 4", "50%: 9; 80%: 3", "60%: 7; 90%: 0"]
    vans = [
        {
            "name": f"Van {number}",
            "kwh": rng.randint(5, 35),
            "leaves": rng.choice([rng.randint(360, 500), rng.randint(360, 800)]),
            "battery_capacity": 60,
            "initial_charge": rng.choice(["100%", "100%", "70%", "30%"]),
            "max_charging_rate": rng.choice(["", "", 7]),
            "charging_curve": rng.choice(curves),
            "features": rng.choice(["", "ccs"]),
        }
        for number in range(1, fleet + 1)
    ]
    for van in vans:
        van["returns"] = rng.randint(van["leaves"] + 4 * van["kwh"], 1320)
    grid, limit = rng.choice(["", "Mains"]), rng.choice(["", 2 * fleet, 4 * fleet])
    posts = [
        {
            "name": f"Post {number}",
            "charging_rate": rng.choice([7, 11, 22]),
            "plugs": rng.choice(["", 1 + fleet // 7, 1 + fleet // 3]),
            "grid": grid if limit else "",
            "grid_limit": limit,
            "charging_curve": rng.choice(["", "", "", "70%: 6"]),
            "needs": rng.choice(["", "", "", "ccs"]),
        }
        | rng.choice([{}, {}, {"opens": "5:00", "closes": rng.choice(["23:00", "3:00"])}])
        for number in range(1, rng.randint(2, 3))
    ]
    return (
        vans,
        posts,
        rng.choice([(), CHEAP_FROM_TWO, [("23:00", "7:00", 0.1), ("7:00", "23:00", 0.2)]]),
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # of connectors that no van has
def test_random_nights_can_be_lived_through(tmp_path):
    seen = Counter()
    for seed, fleet in enumerate([45, *range(2, 8), *range(2, 8)]):
        vans, posts, tariff = random_depot(random.Random(seed), fleet)
        folder = write_day(tmp_path / str(seed), vans, posts, tariff, park_unused="false")
        result = eadarp.solve(folder, iterations=20)
        plan = json.loads(json.dumps(result.to_dict()))
        simulate(plan, vans, posts, tariff)
        assert sum(result.cost_parts.values()) == pytest.approx(result.cost if tariff else 0)
        plan_night.cache_clear()
        judged = eadarp.check(folder, plan)
        assert not judged.violations and judged.bill == result.bill, seed
        seen["by day"] += result.statistics["energy_charged"] > 0
        seen["turns"] += len({each["vehicle"] for each in plan["night"]}) < len(plan["night"])
        seen["unrestored"] += result.energy_unrestored > 0
    assert min(seen.values()) > 0, seen


@pytest.mark.parametrize("post", [{}, {"plugs": 24}, {"plugs": 3}, {"grid_limit": 50}], ids=str)
def test_a_night_is_divided_only_where_that_loses_nothing(tmp_path, monkeypatch, post):
    vans = vans_of(*range(10, 34), battery_capacity=60, initial_charge="100%")
    posts = [{"name": "Post", "charging_rate": 11, "plugs": "", "grid_limit": ""} | post]
    folder = write_day(tmp_path, vans, posts, CHEAP_FROM_TWO)
    whole = solved(folder)
    monkeypatch.setattr("eadarp.night.parts.SMALLEST_PART", 5)
    plan_night.cache_clear()
    divided = solved(folder)
    plan_night.cache_clear()
    simulate(json.loads(json.dumps(divided.to_dict())), vans, posts, CHEAP_FROM_TWO)
    for figure in ("energy_cost", "energy_unrestored", "peak_power"):
        assert getattr(divided, figure) == pytest.approx(getattr(whole, figure), abs=1e-4)
    assert max(each.plug or 0 for each in divided.bill.night) <= post.get("plugs", 0)


def test_the_night_is_bought_in_the_cheapest_hours():
    result = solved(CASES / "night-tariff")
    assert result.cost == pytest.approx(62.8)
    assert result.cost_parts["energy"] == result.energy_cost == pytest.approx(2.8)
    figures = {"energy_cost": 2.8, "peak_power": 4, "energy_overnight": 20, "energy_unrestored": 0}
    for holder in (result.statistics, result.to_dict()):
        assert {key: holder[key] for key in figures} == pytest.approx(figures)


def test_a_night_that_is_too_short_is_named_by_solve_and_check(cli, tmp_path):
    day, plan = CASES / "night-too-short", tmp_path / "plan.json"
    for command in (["solve", day, "--out", plan, "--iterations", 20], ["check", day, plan]):
        status, output = cli(*command)
        text = " ".join(output.split())
        assert status == 0 and "gives back 30 of the 50 kWh" in text
        assert "20 kWh are not restored overnight. Van lacks 20 kWh: the charging rate" in text


@pytest.mark.parametrize(
    ("vans", "post", "unrestored", "cause"),
    [
        (vans_of(40, 40), {"charging_rate": 7, "plugs": 1}, 10, "plugs"),
        (vans_of(40, 40), {"charging_rate": 7, "grid_limit": 6}, 20, "grid"),
        (vans_of(40), {"charging_rate": 7, "grid_limit": 3}, 10, "grid"),
        (vans_of(40), {"charging_rate": 7, "opens": "6:00", "closes": "23:00"}, 19, "hours"),
        (vans_of(40, charging_curve="50%: 2"), {"charging_rate": 10}, 12, "rate"),
        (vans_of(40, charging_curve="90%: 0"), {"charging_rate": 10}, 6, "cap"),
        (vans_of(40, 9), {"charging_rate": 10, "needs": "Van 2"}, 40, "connector"),
    ],
)
def test_what_limits_the_night(tmp_path, vans, post, unrestored, cause):
    result = solved(write_day(tmp_path, vans, [post]))
    assert result.energy_unrestored == pytest.approx(unrestored)
    assert {each.limited_by for each in result.unrestored} == {cause}


@pytest.mark.parametrize(
    ("kwh", "post", "sessions", "peak"),
    [
        ((30, 30, 30), {"charging_rate": 11}, 3, 9),
        ((30, 20, 30, 10), {"charging_rate": 11, "plugs": 1}, 4, 9),
        ((30, 30, 30), {"charging_rate": 11, "plugs": 2, "grid_limit": 9}, 3, 9),
        ((40, 40, 40), {"charging_rate": 6, "plugs": 2}, 4, 12),  # one must give way and go on
    ],
)
def test_cables_are_moved_only_as_needed_and_the_peak_is_low(tmp_path, kwh, post, sessions, peak):
    result = solved(write_day(tmp_path, vans_of(*kwh), [post]))
    assert (result.energy_unrestored, result.statistics["night_sessions"]) == (0, sessions)
    assert result.peak_power == pytest.approx(peak)


def test_the_slow_end_of_a_curve_takes_up_cheap_hours(tmp_path):
    vans = vans_of(42, charging_curve="80%: 4")
    result = solved(write_day(tmp_path, vans, [{"charging_rate": 10}], CHEAP_FROM_TWO))
    assert result.energy_cost == pytest.approx(0.1 * (12 + 10) + 0.3 * 20)


def test_without_a_station_the_night_is_stated_and_priced(cli, tmp_path):
    day = write_day(tmp_path, vans_of(20), [], price_per_kwh=0.25)
    result = solved(day)
    assert (result.energy_cost, result.energy_unrestored, result.peak_power) == (5, 0, 0)
    assert "The night must give 20 kWh" in " ".join(cli("solve", day)[1].split())


def test_the_past_keeps_what_it_cost(tmp_path):
    day = shutil.copytree(CASES / "dear-charger", tmp_path / "day")
    first = solved(day)
    stations = day / "stations.csv"
    stations.write_text(stations.read_text().replace("0.20", "0.40"))
    for now, cost in (("7:00", 4.2), ("13:00", 2.1)):
        plan = eadarp.solve(day, start=first, now=now, iterations=20).to_dict()
        assert plan["energy_cost"] == pytest.approx(cost)
        assert eadarp.check(day, plan).cost == pytest.approx(91.5 + cost)


def test_an_earlier_releases_cost_is_without_energy():
    plan = solved(CASES / "night-tariff").to_dict() | {"cost": 60}
    assert "stated as 60" in eadarp.check(CASES / "night-tariff", plan).violations[0]
    older = eadarp.check(CASES / "night-tariff", plan | {"format_version": 3})
    assert older.cost == pytest.approx(62.8)


@pytest.mark.parametrize(("kwh", "rows"), [(60, 2), (20, 3)])
def test_shifts_are_one_vehicle_with_a_sheet_for_each_driver(cli, tmp_path, kwh, rows):
    day = shutil.copytree(CASES / "two-shifts", tmp_path / "day")
    (day / "stations.csv").write_text("name,place,charging_rate\nPost,Yard,50\n")
    (day / "vehicles.csv").write_text(
        "name,driver,seats,shift_start,shift_end,battery_capacity,vehicle_cost,cost_per_hour\n"
        f"Van 1,Mo,4,7:00,12:00,{kwh},100,10\nVan 1,Jo,4,12:20,18:00,{kwh},100,10\n"
    )
    with open(day / "settings.yaml", "a") as settings:
        settings.write("sheet_columns: [driver]\n")
    plan, sheets = tmp_path / "plan.json", tmp_path / "sheets.html"
    status, output = cli("solve", day, "--iterations", 50, "--out", plan, "--export", sheets)
    result = json.loads(plan.read_text())
    assert status == 0 and "1 of 1 vehicles used" in output
    assert result["cost_parts"]["vehicles"] == 100
    assert result["cost_parts"]["hours"] == pytest.approx(10 * result["hours_out"])
    assert sum(result["cost_parts"].values()) == pytest.approx(result["cost"])
    (session,) = result["night"]
    assert session["vehicle"] == "Van 1" and session["begins"] > 15 * 60
    assert ("before shift 2" in output) == (rows == 3)
    pages = sheets.read_text().split('<table id="vehicle-')[1:]
    assert len(pages) == rows and ">Mo<" in pages[0] and ">Jo<" in pages[-1]
    assert ["Plug in for the night" in page for page in pages] == [False] * (rows - 1) + [True]


def test_the_exports_have_the_night_of_the_results_own_settings(tmp_path):
    day = write_day(tmp_path / "day", vans_of(40, 40), [{"charging_rate": 7}])
    result = eadarp.solve(eadarp.read(day, grid_limit=6), iterations=20)
    eadarp.export(day, result, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    energy = Counter()
    for _, period, *_, kwh in book["charging"].iter_rows(2, max_col=7, values_only=True):
        energy[period] += kwh
    assert energy == pytest.approx({"night": 60, "unrestored": 20})
    power = [(begins.seconds / 3600, *kw) for _, begins, _, *kw in list(book["power"].values)[1:]]
    assert power == [(0, 6, 6), (6, 0, 6), (20, 6, 6)]


def test_the_map_shows_the_power_and_who_plugs_in_when(cli, tab, tmp_path):
    post = {"name": "<b>Post</b>", "charging_rate": 7, "plugs": 1, "grid_limit": 9}
    day, plan = write_day(tmp_path / "day", vans_of(35, 42), [post]), tmp_path / "plan.json"
    cli("solve", day, "--iterations", 20, "--out", plan)
    cli("plot", day, plan, "--out", tmp_path / "map.html")
    tab.open(tmp_path / "map.html")
    assert "7 kWh are not restored" in tab.text("#unrestored")
    tab.click("#lanes button")
    assert "Overnight" in tab.text("#tables") and tab.text("#power") is None
    tab.click("#to-power")
    shown = tab.text("#power")
    assert all(each in shown for each in ("at most 7 of 9 kW", "20:00", "<b>Post</b>, plug 1"))
    assert not tab.complaints


def write_idle_noon(folder, vehicles, tariff=(), **settings):
    """Two tours of 24 kWh, with the whole day between them at a socket of 3.7 kW."""
    write_day(
        folder,
        [],
        [{"charging_rate": 3.7, "plugs": 1}],
        tariff,
        day_start="'5:00'",
        day_end="'23:00'",
        **settings,
    )
    rides = ("0,48,5:30", "48,0,7:00", "0,48,20:00", "48,0,21:30")
    rows = [f"{ride},{ride.split(',')[2]},0,0" for ride in rides]
    header = "pickup_x,dropoff_x,pickup_earliest,pickup_latest,pickup_y,dropoff_y"
    (folder / "requests.csv").write_text("\n".join([header, *rows]))
    (folder / "vehicles.csv").write_text(
        "name,seats,battery_capacity,shift_start,shift_end\n" + vehicles
    )
    return folder


ONE_SHIFT, TWO_SHIFTS = "Van,4,60,,", "Van,4,60,5:00,9:00\nVan,4,60,19:00,23:00"


@pytest.mark.parametrize("vehicles", [ONE_SHIFT, TWO_SHIFTS], ids=["one shift", "two"])
def test_idle_hours_give_what_the_night_cannot(tmp_path, vehicles):
    day = write_idle_noon(tmp_path, vehicles, price_per_kwh=0.25)
    result = solved(day)
    again = eadarp.solve(day, start=result, now="6:00", late={"Van": 1})
    for each in (result, again):
        assert each.energy_unrestored == 0 and each.energy_cost == pytest.approx(12, abs=0.01)
        assert eadarp.check(day, each).feasible


def test_a_cheap_noon_between_shifts_is_used(tmp_path):
    tariff = [("9:00", "19:00", 0.05), ("19:00", "9:00", 0.4)]
    result = eadarp.solve(write_idle_noon(tmp_path, TWO_SHIFTS, tariff), iterations=200)
    assert result.energy_cost == pytest.approx(24 * 0.05 + 24 * 0.4)


def test_live_charges_between_shifts_for_bookings_to_come(tmp_path):
    day = write_idle_noon(tmp_path, TWO_SHIFTS.replace("60", "30"), cost_per_hour=10)
    result = eadarp.solve(day, "live", notice=15)
    assert result.routes[2].stops[0].battery == pytest.approx(30)


def test_a_shift_that_stays_at_home_does_not_end_the_night(tmp_path):
    day = write_idle_noon(tmp_path, TWO_SHIFTS)
    header, *rides = (day / "requests.csv").read_text().splitlines()
    evening = [ride.replace("48", "100") for ride in rides[2:3]]  # 50 kWh take 13.5 hours
    (day / "requests.csv").write_text("\n".join([header, *evening]).replace("20:00", "19:30"))
    assert solved(day).energy_unrestored == 0


def test_a_reading_at_the_depot_is_not_charged_in_the_past(tmp_path):
    day = write_day(tmp_path, vans_of(10, returns=600), [{"charging_rate": 3}])
    result = eadarp.solve(day, start=solved(day), now="21:00", charge={"Van 1": "50%"})
    assert result.energy_unrestored == pytest.approx(30 - 9 * 3)


def test_a_station_across_the_yard_is_the_depots(tmp_path):
    day = write_day(tmp_path, vans_of(40), [{"charging_rate": 7, "y": 0.013}])
    result = eadarp.solve(eadarp.read(day, grid_limit=3), iterations=20)
    assert (result.peak_power, result.energy_unrestored) == pytest.approx((3, 10))


def test_a_station_across_the_yard_charges_between_shifts(tmp_path):
    day = write_idle_noon(tmp_path, TWO_SHIFTS)
    (day / "stations.csv").write_text("name,x,y,charging_rate\nPost,0,0.013,3.7\n")
    result = solved(day)
    assert result.energy_unrestored == 0 and result.routes[1].facts.between_shifts


@pytest.mark.parametrize(("gamma", "stays_on"), [("10%", False), ("40%", True)])
def test_live_pays_nobody_to_watch_the_night_begin(tmp_path, gamma, stays_on):
    vans = vans_of(40, returns=520)
    day = write_day(tmp_path, vans, [{"charging_rate": 7}], cost_per_hour=10, gamma=gamma)
    result = eadarp.solve(day, "live", notice=90)
    assert result.feasible and result.energy_unrestored == 0
    assert (result.routes[0].stops[-1].start > 521) == stays_on


def test_no_power_changes_just_because_it_is_midnight(tmp_path):
    day = write_day(tmp_path, vans_of(30, 20), [{"charging_rate": 7}])
    times = {time for each in solved(day).bill.night for draw in each.draws for time in draw[:2]}
    assert 24 * 60 not in times


def test_a_peak_from_before_the_limit_was_cut_says_so(cli, tmp_path):
    day, plan = write_idle_noon(tmp_path / "day", ONE_SHIFT), tmp_path / "plan.json"
    cli("solve", day, "--iterations", 20, "--out", plan)
    (day / "stations.csv").write_text("name,x,y,charging_rate,grid_limit\nPost,0,0,3.7,2\n")
    _, output = cli("solve", day, "--iterations", 20, "--start", plan, "--now", "20:30")
    assert "3.7 kW (before the limit was cut to 2 kW)" in " ".join(output.split())


def test_a_picture_has_one_battery_line_for_a_vehicles_shifts(tmp_path):
    day = eadarp.read(write_idle_noon(tmp_path, TWO_SHIFTS))
    ax = Figure().add_subplot()
    plot_battery(ax, day, list(map(calls, solved(day).routes)))
    (line,) = (each for each in ax.lines if each.get_linestyle() == "-")
    assert line.get_xdata()[0] < 6 * 60 and line.get_xdata()[-1] > 22 * 60
