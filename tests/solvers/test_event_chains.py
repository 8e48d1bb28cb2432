"""Whole days of random events, with the rules in random combination."""

import json
import random
from collections import Counter
from functools import partial
from itertools import pairwise

import pytest

import eadarp
from tests.busy_town import BusyTown
from tests.solvers.test_drivers import hard_working
from tests.town import CLOSE, DAY_END, DAY_START, Town, clock, history

pytestmark = pytest.mark.slow

HARMLESS = ("booking", "cancellation", "new van", "nothing", "tidying")
EVENTS = (*HARMLESS, "booking", "no show", "postponed", "moved", "late", "late", "breakdown")
EVENTS += ("shift cut", "station closed")


def stops_of(plan, action):
    return {s["name"]: s for r in plan["routes"] for s in r["stops"] if s["action"] == action}


def happen(event, town, plan, now):
    """Change the town's tables, and return who is late."""
    rng, pickups, dropoffs = town.rng, stops_of(plan, "pick up"), stops_of(plan, "drop off")
    listed = [name for name in pickups if name in town.requests and name in dropoffs]
    riding = [name for name in listed if pickups[name]["start"] < now < dropoffs[name]["start"]]
    if event == "booking":
        town.add_request(min(now + rng.randint(0, 40), DAY_END - 30))
    elif event in ("cancellation", "tidying"):
        wanted = (lambda n: pickups[n]["start"] > now) if event == "cancellation" else None
        names = list(filter(wanted or (lambda n: dropoffs[n]["start"] < now), listed))
        for name in names[:1]:
            del town.requests[name]
    elif event == "new van":
        town.add_vehicle()
    elif event == "no show" and riding:
        del town.requests[riding[0]]
    elif event == "postponed" and riding:
        town.requests[riding[0]]["opens"] = min(int(now) + 20, DAY_END - 21)
    elif event == "moved" and riding:
        town.requests[riding[0]]["dropoff_"] = rng.choice(list(town.points))
    elif event == "late":
        return {rng.choice(list(town.vehicles)): rng.choice([3, 20, 60])}
    elif event == "breakdown" and len(town.vehicles) > 1:
        del town.vehicles[rng.choice(list(town.vehicles))]
    elif event == "shift cut":
        town.vehicles[rng.choice(list(town.vehicles))]["shift_end"] = clock(max(now + 5, 430))
    elif event == "station closed" and len(town.stations) > 1:
        del town.stations[rng.choice(list(town.stations))]
    return {}


def play_chain(seed, folder, solver, seen, kind=Town):
    town = kind(seed)
    first = "live" if seed % 4 == 3 else "lns"
    plan = eadarp.solve(town.write(folder), first, iterations=300).to_dict()
    served = town.judge(plan)
    for now in sorted(town.rng.randint(DAY_START, DAY_END + 20) for _ in range(12)):
        event, hold = town.rng.choice(EVENTS), town.rng.choice([None, None, 0, 5])
        late = happen(event, town, plan, now)
        town.write(folder)
        result = eadarp.solve(
            folder, solver, 0, 60, start=plan, now=now, late=late, keep_within=hold
        )
        new = json.loads(json.dumps(result.to_dict()))
        context = seed, now, event
        assert not eadarp.check(folder, new).violations, context
        assert history(new, now) == history(plan, now), context
        now_served = town.judge(new)
        if event in HARMLESS and not (town.matrix and event == "cancellation") and first == "lns":
            # A new return that does not fit takes its trip out with it, or makes others late.
            last = list(town.requests.values())[-1]
            if not (event == "booking" and "return_of" in last["rules"]):
                held = {each["request"] for each in new["held"] if event == "cancellation"}
                assert served & town.requests.keys() <= now_served | held, context
                was, now_is = stops_of(plan, "pick up"), stops_of(new, "pick up")
                for name in served & now_served if hold is not None else ():
                    assert abs(was[name]["start"] - now_is[name]["start"]) <= hold + CLOSE, context
        if event == "nothing" and first == "lns" and "fingerprint" in plan:
            assert {each["change"] for each in new["changes"]} <= {"added"}, context
        seen.update(stop["action"] for route in new["routes"] for stop in route["stops"])
        seen.update(each["limit"] for each in new["late"])
        seen["stranded"] += len(new["stranded"])
        seen["out again"] += any(
            s["action"] == "start" for r in new["routes"] for s in r["stops"][1:]
        )
        plan, served = new, now_served


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("solver", "seeds"), [("lns", [*range(6), 22, 40, 43, 71]), ("da", range(16, 18))]
)
def test_the_past_stays_and_the_rest_can_be_driven(tmp_path, solver, seeds):
    seen = Counter()
    for seed in seeds:
        play_chain(seed, tmp_path / str(seed), solver, seen)
    wanted = ("no show", "withdrawn", "stranded", "pickup", "ride", "return", "out again", "charge")
    assert solver == "da" or all(seen[each] for each in wanted), seen


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(2))
def test_the_same_with_rush_hours_and_running_costs(tmp_path, seed):
    seen = Counter()
    play_chain(seed, tmp_path, "lns", seen, BusyTown)
    assert seen["drop off"]


@pytest.mark.filterwarnings("ignore")
def test_the_same_with_short_stretches_of_work(tmp_path):
    seen = Counter()
    play_chain(1, tmp_path, "lns", seen, partial(hard_working, Town))
    assert seen["drop off"]


class RegularsTown(Town):
    """Its riders go out and come home, some twice. A spare van is at hand until late."""

    def __init__(self, seed):
        super().__init__(seed, requests=0)
        self.settings |= {"day_end": "23:00", "n_as": "inf"}
        self.depots["Yard"].pop("capacity", None)
        self.riders, draw = {}, random.Random(f"regulars {seed}")
        for rider in range(9):
            home, opens = draw.choice(list(self.points)), draw.randint(DAY_START + 30, 560)
            for _ in range(draw.choice([1, 1, 2])):
                goal = draw.choice([each for each in self.points if each != home])
                for origin, target in ((home, goal), (goal, home)):
                    self._add_trip(f"Rider {rider}", origin, target, opens)
                    opens += draw.choice([35, 45, 90])

    def _add_trip(self, rider, origin, target, opens):
        trips = self.riders.setdefault(rider, [])
        self.add_request(opens)
        name = list(self.requests)[-1]
        rules = {"rider_name": rider, "return_of": trips[-1] if len(trips) % 2 else ""}
        self.requests[name] |= {"pickup_": origin, "dropoff_": target, "rules": rules}
        self.requests[name] |= {"notice": None, "party_size": 1, "wheelchairs": 0}
        trips.append(name)

    def write(self, folder):
        super().write(folder)
        with (folder / "vehicles.csv").open() as file:
            header = file.readline().strip().split(",")
        spare = {"name": "Spare", "depot": "Yard", "seats": "4"}
        with (folder / "vehicles.csv").open("a") as file:
            file.write(",".join(spare.get(column, "") for column in header) + "\n")
        return folder


def play_regulars(seed, folder, seen):
    town = RegularsTown(seed)
    plan = eadarp.solve(town.write(folder), iterations=300).to_dict()
    for now in sorted(town.rng.randint(DAY_START + 30, 760) for _ in range(8)):
        event = town.rng.choice(["late"] * 4 + ["breakdown", "no show", "cancellation", "charge"])
        late, charge = happen(event, town, plan, now), {}
        if event == "charge" and town.electric:
            charge = {town.rng.choice(list(town.vehicles)): town.rng.choice(["8%", "25%", "90%"])}
        asked = {"start": plan, "now": now, "late": late, "charge": charge}
        new = eadarp.solve(town.write(folder), iterations=60, **asked).to_dict()
        context = seed, now, event
        assert not eadarp.check(folder, new).violations, context
        pickups, dropoffs = stops_of(new, "pick up"), stops_of(new, "drop off")
        for trips in town.riders.values():
            for one, other in pairwise(name for name in trips if name in dropoffs):
                off = dropoffs[one]["start"] + dropoffs[one].get("service", 0)
                assert pickups[other]["start"] >= off - CLOSE, context
            for out, home in zip(trips[::2], trips[1::2], strict=True):
                if out not in dropoffs:
                    assert home not in pickups, context
                elif home in town.requests:
                    assert home in pickups, context
        unchanged = eadarp.solve(folder, iterations=0, start=new, now=now).to_dict()
        assert {each["change"] for each in unchanged["changes"]} <= {"added"} or new["unserved"], (
            context
        )
        seen["late"] += any(each["name"] in pickups for each in new["late"])
        seen["held"] += len(new["held"])
        plan = new


@pytest.mark.filterwarnings("ignore")
def test_nobody_is_in_two_places_or_left_without_a_ride_home(tmp_path):
    seen = Counter()
    for seed in range(4):
        play_regulars(seed, tmp_path / str(seed), seen)
    assert seen["late"] and seen["held"], seen
