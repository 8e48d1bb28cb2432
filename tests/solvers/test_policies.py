"""Users' policies, and the simulation that plays them."""

import json
from collections import Counter
from dataclasses import FrozenInstanceError, replace

import pytest

import eadarp
from examples.batch_assignment import BatchAssignment
from examples.plain_insertion import PlainInsertion
from tests.busy_town import BusyTown
from tests.solvers.test_live import booked, write_tables
from tests.town import DAY_END, DAY_START, Town

pytestmark = pytest.mark.filterwarnings("ignore")
HEADER = "name,pickup_place,dropoff_place,booked_at,pickup_earliest\n"


def town_of(seed, kind=Town, requests=50):
    town = kind(seed, requests=requests, vehicles=4)
    for row in town.requests.values():
        row["notice"] = row["notice"] or 0
    return town


class Spy(eadarp.Policy):
    def __init__(self):
        self.seen = []

    def note(self, state, *more):
        statuses = list(map(state.status, state.requests))
        self.seen.append((state.now, state.requests, statuses, dict(state.vehicles), *more))

    def on_booking(self, state, request, offers):
        self.note(state, request, offers)
        return super().on_booking(state, request, offers)

    def on_idle(self, state, vehicle):
        self.note(state, vehicle)
        return super().on_idle(state, vehicle)


class Wayward(eadarp.Policy):
    def __init__(self, delay=0):
        self.delay = delay

    def on_booking(self, state, request, offers):
        return state.rng.choice([*offers, *offers, None])

    def on_batch(self, state, offers):
        every = [offer for own in offers.values() for offer in own]
        return state.rng.permutation(every)[:5] if self.delay else None

    def on_idle(self, state, vehicle):
        moves = [eadarp.Move(each.dropoff) for each in state.requests[-3:]]
        return state.rng.choice([None] * 9 + moves + list(map(eadarp.Charge, state.stations)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_policy_that_only_watches_changes_nothing_and_sees_no_future(tmp_path, seed):
    town, whole, shorter = town_of(seed, requests=30), Spy(), Spy()
    for row in town.requests.values():  # a return is known with its trip out
        row["rules"].pop("return_of", None)
    watched = eadarp.solve(town.write(tmp_path), "live", iterations=20, policy=whole)
    assert watched.routes == eadarp.solve(tmp_path, "live", iterations=20).routes
    cut = town.rng.uniform(DAY_START + 120, DAY_END - 120)
    town.requests = {name: row for name, row in town.requests.items() if booked(row) <= cut}
    eadarp.solve(town.write(tmp_path), "live", iterations=20, policy=shorter)
    before, after = ([each for each in spy.seen if each[0] <= cut] for spy in (whole, shorter))
    assert len(before) > 20 and before == after


@pytest.mark.slow
def test_every_rule_is_kept_whatever_a_policy_does(tmp_path):
    done = Counter()
    for seed in range(16):
        town, folder = town_of(seed, BusyTown if seed % 4 == 3 else Town), tmp_path / str(seed)
        result = eadarp.solve(town.write(folder), "live", seed, policy=Wayward(seed % 3 * 4))
        plan = json.loads(json.dumps(result.to_dict()))
        assert not eadarp.check(folder, plan).violations, seed
        accepted = {each.request for each in result.decisions if each.action == "accept"}
        assert accepted <= town.judge(plan), seed
        done.update(each.action for each in result.decisions)
    assert min(done[each] for each in ("accept", "refuse", "move", "charge")) > 30, done


@pytest.fixture
def line(tmp_path):
    """Two vans at A, on a road of four places."""
    vans = "name,seats\nVan,4\nBus,4"
    rows = "Ada,B,C,8:00,8:00\nBen,B,C,8:01,8:01\nCy,B,D,9:00,9:00"
    return write_tables(tmp_path, requests=HEADER + rows, vehicles=vans)


def test_the_chosen_offer_is_what_happens(line):
    class Last(eadarp.Policy):
        def on_booking(self, state, request, offers):
            taken.append(offers[-1])
            assert [each.added_cost for each in offers] == sorted(o.added_cost for o in offers)
            return offers[-1]

    taken = []
    result = eadarp.solve(line, "live", policy=Last())
    first = taken[0]
    assert (first.pickup, first.dropoff, first.added_driving) == pytest.approx((485, 490, 10))
    stops = [(route.facts.name, stop) for route in result.routes for stop in route.stops]
    pickups = {stop.node: (name, stop.start) for name, stop in stops}
    for node, offer in enumerate(taken, 1):
        assert pickups[node] == (offer.vehicle, pytest.approx(offer.pickup))
    assert taken[0].vehicle != taken[1].vehicle
    assert result.settings["policy"].endswith("Last") and json.dumps(result.to_dict())


def test_bookings_are_answered_together_within_the_delay(line):
    result = eadarp.solve(line, "live", policy="examples.batch_assignment.BatchAssignment", delay=2)
    assert [each.time for each in result.decisions if each.request] == [482, 482, 542]
    assert result.feasible and result.settings["delay"] == 2


@pytest.mark.parametrize("policy", [PlainInsertion, BatchAssignment])
def test_the_examples_play_a_day(tmp_path, policy):
    result = eadarp.solve(town_of(1).write(tmp_path), "live", policy=policy())
    assert result.statistics["served_share"] > 0.3 and result.statistics["iterations"] == 0


def test_an_idle_van_goes_where_it_is_sent_and_can_be_turned(tmp_path):
    class Eastward(eadarp.Policy):
        def on_idle(self, state, vehicle):
            return eadarp.Move("D") if not state.requests else None

    day = write_tables(tmp_path, requests=HEADER + "Ada,B,A,8:04,8:04")
    result = eadarp.solve(day, "live", policy=Eastward())
    assert [(each.action, each.place) for each in result.decisions] == [
        ("move", "D"),
        ("accept", ""),
    ]
    assert result.travel_time == pytest.approx(10)


def test_dear_bookings_can_be_refused(line):
    causes = eadarp.solve(line, "live", max_added_minutes=9).unserved_causes
    assert len(causes) == 3 and all("declined" in cause for cause in causes.values())


def test_a_van_that_cannot_get_home_charges_at_once(tmp_path):
    class AlwaysCharge(eadarp.Policy):
        def on_idle(self, state, vehicle):
            return eadarp.Charge("Post")

    tables = {
        "requests": HEADER + "Ada,A,C,8:00,8:00",
        "vehicles": "name,seats,battery_capacity,discharge_rate\nVan,4,20,60",
        "stations": "name,place,charging_rate,plugs\nPost,D,60,1",
    }
    day = write_tables(tmp_path, **tables)
    for policy in (None, AlwaysCharge()):
        result = eadarp.solve(day, "live", policy=policy)
        (charge,) = (stop for stop in result.routes[0].stops if stop.facts.action == "charge")
        assert charge.start <= 8 * 60 + 16 and len(result.routes[0].stops) <= 6
        assert [each.place for each in result.decisions if each.action == "charge"] == ["Post"]


def test_a_plan_keeps_its_drawn_day(line):
    played = eadarp.Simulation(line, demand_seed=3, demand_scale=2).result()
    again = eadarp.solve(line, start=played, now="8:00", iterations=10)
    assert again.settings["demand_seed"] == 3 and not eadarp.check(line, played).violations


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"policy": "json.JSONDecoder"}, "no subclass of eadarp.Policy"),
        ({"policy": "nowhere.Mine"}, "cannot load"),
        ({"policy": BatchAssignment, "dealy": 2}, "unexpected keyword argument 'dealy'"),
        ({"policy": BatchAssignment(-1)}, "delay"),
        ({"delay": 2}, "no parameter 'delay'"),
    ],
)
def test_faulty_policies_are_refused(line, values, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.solve(line, "live", **values)


def test_faulty_answers_are_refused(line):
    day = eadarp.Simulation(line)
    with pytest.raises(eadarp.InputError, match="no booking is waiting"):
        day.answer(None)
    state, request, offers = day.next_booking()
    with pytest.raises(eadarp.InputError, match="expected one of the offers"):
        day.answer(0)
    with pytest.raises(AttributeError):
        state.now = 0
    with pytest.raises(FrozenInstanceError):
        request.max_ride = 99
    day.answer(replace(offers[0], pickup=0.0))
    assert day.decisions[0].pickup == pytest.approx(485)
    with pytest.raises(eadarp.InputError, match="this state has passed"):
        state.vehicles["Van"]
    day.next_booking()
    with pytest.raises(eadarp.InputError, match="offers for Ben"):
        day.answer(offers[0])


def test_a_copy_goes_its_own_way(tmp_path):
    instance = eadarp.read(town_of(2).write(tmp_path))
    day = eadarp.Simulation(instance, seed=3, iterations=20)
    day.run(until=(DAY_START + DAY_END) / 2)
    while not (question := day.next_booking()).offers:
        day.answer(eadarp.Policy().on_booking(*question))
    twin, refusing = day.copy(), day.copy()
    refusing.answer(None)
    assert refusing.state.status(question.request) == "refused"
    assert day.state.status(question.request) == "open"
    whole = eadarp.solve(instance, "live", 3, iterations=20)
    assert refusing.result().routes != whole.routes
    assert twin.result().routes == day.result().routes == whole.routes
