"""Re-planning under curves, grids, prices and shifts."""

import json
import random
import shutil
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

import eadarp
from tests.solvers.test_depot_cases import DEPOT
from tests.solvers.test_event_chains import happen
from tests.town import CLOSE, DAY_END, DAY_START, Town, clock, history

pytestmark = pytest.mark.filterwarnings("ignore")

TAPER, TAPERED_KW = 0.7, 8
EVENTS = ("booking", "cancellation", "no show", "nothing", "late", "late", "charge", "charge")
EVENTS += ("breakdown", "shift dropped", "grid lowered")


class Day:
    """A copy of a case, and its latest plan."""

    def __init__(self, case, folder, *edits, settings=""):
        self.folder = shutil.copytree(DEPOT / case, folder / case)
        self.edit("settings.yaml", "day_start", f"{settings}\nday_start")
        for edit in edits:
            self.edit(*edit)
        self.plan = eadarp.solve(self.folder, iterations=100).to_dict()

    def edit(self, file, old, new):
        text = (self.folder / file).read_text()
        assert old in text
        (self.folder / file).write_text(text.replace(old, new))

    def at(self, now, **told):
        self.plan = eadarp.solve(self.folder, iterations=50, start=self.plan, now=now, **told)
        self.plan = json.loads(json.dumps(self.plan.to_dict()))
        verdict = eadarp.check(self.folder, self.plan)
        assert not verdict.violations and verdict.cost == pytest.approx(self.plan["cost"])
        return self.plan

    def stops(self, name):
        (route,) = (route for route in self.plan["routes"] if route["name"] == name)
        return route["stops"]

    def charges(self, name):
        return [stop for stop in self.stops(name) if stop["charge_time"]]


MORNING, AFTERNOON = "Van 1,Mo,4,7:00,12:00,40\n", "Van 1,Jo,4,12:20,18:00,40\n"


@pytest.fixture
def shifts(tmp_path):
    """Each shift has a trip of an hour and 15 kWh, on a battery of 40."""
    costs = "vehicle_cost: 100\nprice_per_kwh: 0.2"
    return Day("two-shifts", tmp_path, ("vehicles.csv", ",20\n", ",40\n"), settings=costs)


@pytest.fixture
def taper(tmp_path):
    """From 10:00, it has 90 minutes for a full charge that takes 86.4. It tapers at 10:38:24."""
    later = "requests.csv", "10:50", "11:30"
    return Day("charge-taper", tmp_path, later, settings="price_per_kwh: 0.5")


def test_a_later_shift_has_what_is_left_and_the_vehicle_is_paid_once(shifts):
    cost = shifts.plan["cost"]
    assert shifts.plan["cost_parts"]["vehicles"] == 100
    for now in ("9:10", "11:00", "12:10", "15:10", "19:00"):
        assert shifts.at(now)["cost"] == pytest.approx(cost)
        assert shifts.stops("Van 1 (shift 2)")[0]["battery"] == pytest.approx(25)
        assert not shifts.plan["changes"]


def test_a_reading_is_handed_over(shifts):
    assert shifts.at("12:10", charge={"Van 1": "25%"})["unserved"] == [2]
    assert not shifts.at("12:30", charge={"Van 1": "30 kWh"})["unserved"]
    shifts.at("13:00")
    assert shifts.stops("Van 1 (shift 2)")[0]["battery"] == pytest.approx(30)


def test_events_go_to_the_shift_that_is_out(shifts):
    morning = [stop["start"] for stop in shifts.stops("Van 1")]
    returns = shifts.stops("Van 1 (shift 2)")[-1]["start"]
    shifts.at("15:01", late={"Van 1": 10}, charge={"Van 1": "36 kWh"})
    home = shifts.stops("Van 1 (shift 2)")[-1]
    assert (home["start"], home["battery"]) == pytest.approx((returns + 10, 36 - 50 / 4))
    assert [stop["start"] for stop in shifts.stops("Van 1")] == morning


@pytest.mark.parametrize(("delay", "is_back"), [(170, 762), (200, 792)])
def test_a_later_shift_waits_for_its_vehicle(tmp_path, delay, is_back):
    edits = ("vehicles.csv", ",20\n", ",40\n"), ("requests.csv", "15:00", "12:30")
    day = Day("two-shifts", tmp_path, *edits, settings=f"max_late_minutes: {380 - delay}")
    day.at("9:10", late={"Van 1": delay})
    for now in ("9:10", "12:25"):
        late = {each["name"]: each["minutes"] for each in day.at(now)["late"]}
        assert day.stops("Van 1")[-1]["start"] == pytest.approx(is_back)
        assert day.stops("Van 1 (shift 2)")[0]["start"] == pytest.approx(is_back)
        assert late["B"] == pytest.approx(is_back + 10 - 765)


def test_a_withdrawn_vehicle_has_no_later_shift(shifts):
    shifts.edit("vehicles.csv", MORNING + AFTERNOON, "Van 2,Al,4,7:00,18:00,40\n")
    routes = shifts.at("11:00")["routes"]
    assert [(each["name"], "withdrawn" in each) for each in routes] == [
        ("Van 2", False),
        ("Van 1", True),
    ]
    assert not shifts.plan["unserved"] and shifts.plan["cost_parts"]["vehicles"] == 200


def test_a_vehicle_comes_back_for_a_later_shift_with_what_it_had(shifts):
    shifts.edit("vehicles.csv", MORNING + AFTERNOON, "")
    shifts.at("11:00")
    shifts.edit("vehicles.csv", "capacity\n", f"capacity\n{AFTERNOON}")
    assert not shifts.at("11:30")["unserved"]
    assert shifts.stops("Van 1")[-1]["battery"] == pytest.approx(10)


def test_a_dropped_shift_is_named_as_the_earlier_plan_had_it(shifts):
    shifts.edit("vehicles.csv", AFTERNOON, "")
    assert {each["old_vehicle"] for each in shifts.at("11:00")["changes"]} == {"Van 1 (shift 2)"}


@pytest.mark.parametrize("now", ["11:00", "15:10"])
def test_dropping_the_morning_keeps_the_afternoon_and_the_battery(shifts, now):
    cost = shifts.plan["cost"]
    shifts.edit("vehicles.csv", MORNING, "")
    for time in (now, "15:15"):
        assert not shifts.at(time)["changes"]
        assert shifts.stops("Van 1")[-1]["battery"] == pytest.approx(10)
        assert shifts.stops("Van 1 (from 08:50)")[-1]["battery"] == pytest.approx(25)
        assert shifts.plan["cost_parts"]["vehicles"] == 100
    assert shifts.plan["cost"] == pytest.approx(cost, abs=0.01)


def test_dropping_a_shift_before_the_day_moves_nobody_of_the_other(shifts):
    shifts.edit("vehicles.csv", MORNING, "")
    plan = eadarp.solve(shifts.folder, iterations=50, start=shifts.plan).to_dict()
    assert [(each["request"], each["change"]) for each in plan["changes"]] == [
        ("A", "no longer served")
    ]


def test_a_charge_that_is_cut_follows_its_curve(taper):
    cost = taper.plan["cost"]
    for now in ("10:20", "10:50", "11:20"):
        assert taper.at(now)["cost"] == pytest.approx(cost)
        charge = taper.charges("Van")[0]
        assert (charge["charge_time"], charge["charged"]) == pytest.approx((86.4, 40))


def test_a_charge_goes_on_from_a_reading(taper):
    start = taper.charges("Van")[0]["start"]
    assert not taper.at(start + 20, charge={"Van": "90%"})["unserved"]
    for now in (start + 20, start + 30):
        taper.at(now)
        first, rest = taper.charges("Van")
        assert (first["charged"], first["corrected"]) == pytest.approx((50 / 3, 36 - 50 / 3))
        assert (rest["battery"], rest["charge_time"]) == pytest.approx((36, 24))


def test_past_energy_keeps_its_price(taper):
    start = taper.charges("Van")[0]["start"]
    taper.edit("settings.yaml", "price_per_kwh: 0.5", "price_per_kwh: 0.1")
    assert taper.at(start + 24)["energy_cost"] == pytest.approx(20 * 0.5 + (20 + 40) * 0.1)


def test_plugged_vehicles_share_a_grid_that_is_lowered(tmp_path):
    day = Day(
        "site-power", tmp_path, ("requests.csv", "11:00", "11:36"), settings="max_late_minutes: 0"
    )
    assert not day.plan["unserved"]
    assert not day.at("10:30")["changes"]
    day.edit("stations.csv", ",2,50", ",2,30")
    assert len(day.at("10:40")["unserved"]) == 1
    charges = (stop for van in ("Van 1", "Van 2") for stop in day.charges(van))
    assert sum(stop["charged"] for stop in charges) <= 50 * 40 / 60 + 30 * 56 / 60 + CLOSE


class DepotTown(Town):
    """Its vans have small batteries that taper, and up to three shifts."""

    def __init__(self, seed):
        self.depot_rng = rng = random.Random(f"depot {seed}")
        super().__init__(seed, requests=16, vehicles=2)
        self.settings["charging_curve"] = f"{TAPER:.0%}: {TAPERED_KW}"
        self.settings["price_per_kwh"] = rng.choice([0, 0.3])
        limit = rng.choice(["inf", 15, 30])
        for station in self.stations.values():
            station |= {"grid": "Town", "grid_limit": limit, "needs": rng.choice(["", "", "CCS"])}

    def add_vehicle(self):
        super().add_vehicle()
        rng, (name, row) = self.depot_rng, self.vehicles.popitem()
        row |= {"battery_capacity": rng.choice([10, 16]), "initial_charge": rng.choice(["", "60%"])}
        row["features"] = row.get("features", "") + rng.choice(["; CCS", "; CCS", ""])
        cuts = sorted(rng.sample([480, 570, 660], rng.choice([0, 1, 1, 2])))
        for begins, ends in pairwise([DAY_START, *cuts, DAY_END]):
            gap = rng.choice([0, 10, 40]) if ends < DAY_END else 0
            hours = {"shift_start": clock(begins), "shift_end": clock(ends - gap)}
            self.vehicles[name, begins] = row | hours | {"name": name}

    def happen(self, event, plan, now):
        """Change the tables, and return the delays and readings."""
        name, begins = self.rng.choice(list(self.vehicles))
        others = {key: row for key, row in self.vehicles.items() if key[0] != name}
        if event == "late":
            return {"late": {name: self.rng.choice([3, 20, 60])}}
        if event == "charge":
            return {"charge": {name: self.rng.choice(["12%", "40%", "95%"])}}
        if event == "breakdown":
            self.vehicles = others or self.vehicles
        elif event == "shift dropped" and len(self.vehicles) > 1:
            del self.vehicles[name, begins]
        elif event == "grid lowered":
            for station in self.stations.values():
                station["grid_limit"] = 10
        else:
            happen(event, self, plan, now)
        return {}

    def judge_energy(self, plan, now):
        """Follow each battery through its shifts, and each charge minute by minute."""
        vans, draws = defaultdict(list), []
        for route in plan["routes"]:
            if not route.get("withdrawn") and len(route["stops"]) > 1:
                vans[route.get("shift_of", route["name"])].append(route)
                draws += self._draws(route, now)
        for routes in vans.values():
            for earlier, later in pairwise(routes):
                home, start = earlier["stops"][-1], later["stops"][0]
                if start["start"] >= now and any(stop["drive"] for stop in later["stops"]):
                    assert start["start"] >= home["start"] - CLOSE
                    left = home["battery"] + home.get("corrected", 0)
                    assert start["battery"] == pytest.approx(max(0, left), abs=1e-3)
        limit = float(self.stations["S1"]["grid_limit"])
        for time, _, _, is_past in draws:
            at_once = [kw for begins, ends, kw, _ in draws if begins <= time + CLOSE < ends]
            assert is_past or sum(at_once) <= limit + CLOSE

    def _draws(self, route, now):
        for stop in route["stops"]:
            if stop["action"] == "charge" and stop["start"] >= now and stop["charge_time"]:
                station = self.stations[stop["name"]]
                limits = station["charging_rate"], station["grid_limit"], stop.get("power") or "inf"
                fast = min(map(float, limits))
                slow, room = (
                    min(fast, TAPERED_KW),
                    TAPER * route["battery_capacity"] - stop["battery"],
                )
                tapers = min(stop["charge_time"], 60 * max(0, room) / fast)
                energy = (tapers * fast + (stop["charge_time"] - tapers) * slow) / 60
                assert stop.get("past") or stop.get("charged", 0) == pytest.approx(energy, abs=1e-3)
                times = stop["start"], stop["start"] + tapers, stop["start"] + stop["charge_time"]
                yield *times[:2], fast, stop.get("past")
                yield *times[1:], slow, stop.get("past")


def charging_times(plan):
    stops = (stop for route in plan["routes"] for stop in route["stops"])
    return [stop["start"] + stop["charge_time"] / 2 for stop in stops if stop["charge_time"] > 1]


def play_depot(seed, folder, seen):
    town, now = DepotTown(seed), DAY_START
    plan = eadarp.solve(town.write(folder), iterations=200).to_dict()
    for _ in range(8):
        soon = [time for time in charging_times(plan) if now < time < now + 120]
        now = town.rng.choice([*soon, now + town.rng.randint(0, 110)])
        event = town.rng.choice(EVENTS)
        told, context = town.happen(event, plan, now), (seed, now, event)
        result = eadarp.solve(town.write(folder), iterations=40, start=plan, now=now, **told)
        new = json.loads(json.dumps(result.to_dict()))
        assert not eadarp.check(folder, new).violations, context
        assert sorted(history(new, now).values()) == sorted(history(plan, now).values()), context
        if event == "nothing" and "fingerprint" in plan:
            assert {each["change"] for each in new["changes"]} <= {"added"}, context
        town.judge_energy(new, now)
        for route in new["routes"]:
            cut = [
                stop
                for stop in route["stops"]
                if stop["start"] < now < stop["start"] + stop["charge_time"]
            ]
            seen["charges on"] += len(cut)
            seen["between shifts"] += "before shift" in route["name"] and len(route["stops"]) > 2
        plan = new


@pytest.mark.slow
def test_chains_of_events_keep_the_depots_rules(tmp_path):
    seen = Counter()
    for seed in (7, 11):
        play_depot(seed, tmp_path / str(seed), seen)
    assert seen["charges on"] and seen["between shifts"], seen
