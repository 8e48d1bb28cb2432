"""Re-planning under curves, grids, prices and shifts."""

import json
import random
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

import eadarp
from tests.solvers.test_event_chains import happen
from tests.town import CLOSE, DAY_END, DAY_START, Town, clock, history

pytestmark = pytest.mark.filterwarnings("ignore")

TAPER, TAPERED_KW = 0.7, 8
EVENTS = ("booking", "cancellation", "no show", "nothing", "late", "late", "charge", "charge")
EVENTS += ("breakdown", "shift dropped", "grid lowered")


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
    for seed in range(4):
        play_depot(seed, tmp_path / str(seed), seen)
    assert seen["charges on"] and seen["between shifts"], seen
