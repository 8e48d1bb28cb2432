"""Random days as a planner's tables, and a judge of plans that shares no code with the product."""

import csv
import math
import random
from itertools import pairwise

CLOSE = 1e-4
DAY_START, DAY_END = 360, 840
LONGEST_WORK = 360
SERVICE_RULES = ("break", "needs", "folding", "private", "groups", "returns", "halts")
FOR_RIDERS = ("pick up", "drop off", "no show")


def clock(minutes):
    return f"{int(minutes) // 60}:{int(minutes) % 60:02}"


def minutes(text):
    return 60 * int(text[:-3]) + int(text[-2:])


class Town:
    """Tables that events can change. Places are points at speed 60, or rows of a matrix."""

    def __init__(self, seed, requests=24, vehicles=3):
        self.rng = rng = random.Random(seed)
        self.rules_rng = random.Random(f"rules {seed}")
        self.rules = {rule for rule in SERVICE_RULES if self.rules_rng.random() < 0.4}
        self.points = {f"p{k}": (rng.randint(0, 14), rng.randint(0, 14)) for k in range(16)}
        self.matrix = None
        if rng.random() < 0.4:
            self.matrix = {
                (a, b): round(math.dist(p, q) * rng.uniform(0.8, 1.4), 1)
                for a, p in self.points.items()
                for b, q in self.points.items()
            }
        self.settings = {
            "day_start": clock(DAY_START),
            "day_end": clock(DAY_END),
            "speed": 60,
            "service_minutes": rng.choice([0, 1, 2]),
            "max_ride_minutes": 40,
            "discharge_rate": 12,
            "gamma": rng.choice([0.1, 0.5]),
            "min_charge": rng.choice([0, 0.15]),
            "park_unused": rng.choice(["true", "false"]),
            "vehicle_cost": rng.choice([0, 0, 20]),
            "n_as": rng.choice(["inf", "inf", 3]),
        }
        if "halts" in self.rules:
            self.settings["stop_minutes"] = self.rules_rng.choice([1, 3])
        self.depots = {"Yard": {"at": "p0"}}
        if rng.random() < 0.5:
            self.depots = {"Yard": {"at": "p0", "capacity": 2}, "East": {"at": "p1"}}
        plugs = rng.choice(["", 1])
        self.stations = {
            name: {
                "at": at,
                "charging_rate": rng.choice([20, 40]),
                "plugs": plugs,
                "closes": closes,
            }
            for name, at, closes in (("S1", "p2", ""), ("S2", "p0", rng.choice(["", "11:00"])))
        }
        self.vehicles, self.requests, self.count = {}, {}, 0
        self.electric = rng.random() < 0.75
        for _ in range(vehicles):
            self.add_vehicle()
        for _ in range(requests):
            self.add_request(rng.randint(DAY_START + 20, DAY_END - 90))

    def add_vehicle(self):
        rng, self.count = self.rng, self.count + 1
        self.vehicles[f"Van {self.count}"] = {
            "depot": rng.choice(list(self.depots)),
            "end_depot": rng.choice(["", "", list(self.depots)[-1]]),
            "seats": rng.choice([2, 4]),
            "wheelchair_places": rng.choice([0, 1]),
            "battery_capacity": rng.choice([16, 30]) if self.electric else "",
            "shift_start": rng.choice(["", "", "7:00"]),
            "shift_end": rng.choice(["", "", "12:30"]),
            "max_shift_minutes": rng.choice(["", "", 300]),
        } | self._vehicle_rules()

    def _vehicle_rules(self):
        rng, row = self.rules_rng, {}
        if "break" in self.rules:
            opens = rng.choice([480, 540, 600])
            closes = opens + rng.choice([0, 20, 60])
            row = {"break_minutes": rng.choice([15, 45, 100])}
            row |= {"break_earliest": clock(opens), "break_latest": clock(closes)}
        if "needs" in self.rules:
            row["features"] = rng.choice(["lift", "lift; oxygen", ""])
        if "folding" in self.rules:
            row["seats_per_wheelchair"] = rng.choice([1, 2])
        return row

    def _request_rules(self, opens):
        rng, row = self.rules_rng, {}
        if "needs" in self.rules:
            row["needs"] = rng.choice(["", "", "", "lift", "oxygen"])
        if "private" in self.rules:
            row["private"] = rng.choice(["no", "no", "yes"])
        if "groups" in self.rules:
            row["ride_group"] = rng.choice(["", "North", "South"])
        earlier = [name for name, other in self.requests.items() if other["opens"] < opens - 50]
        if "returns" in self.rules and earlier and rng.random() < 0.4:
            row["return_of"] = rng.choice(earlier)
        return row

    def add_request(self, opens):
        rng, self.count = self.rng, self.count + 1
        origin, target = rng.sample(list(self.points), 2)
        self.requests[f"R{self.count}"] = {
            "pickup_": origin,
            "dropoff_": target,
            "opens": int(opens),
            "window": rng.choice([0, 10, 20]),
            "notice": rng.choice([None, 0, 15, 15, 60]),
            "party_size": rng.choice([1, 1, 2]),
            "wheelchairs": int(rng.random() < 0.1),
            "priority": int(rng.random() < 0.2),
            "rules": self._request_rules(opens),
        }

    def _place(self, prefix, place):
        if self.matrix:
            return {prefix + "place": place}
        return dict(zip((prefix + "x", prefix + "y"), self.points[place], strict=True))

    def _request_row(self, row):
        booked = "" if row["notice"] is None else clock(row["opens"] - row["notice"])
        return {
            **self._place("pickup_", row["pickup_"]),
            **self._place("dropoff_", row["dropoff_"]),
            "pickup_earliest": clock(row["opens"]),
            "pickup_latest": clock(row["opens"] + row["window"]),
            "booked_at": booked,
            **{key: row[key] for key in ("party_size", "wheelchairs", "priority")},
            **row["rules"],
        }

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        lines = (f'{key}: "{value}"\n' for key, value in self.settings.items())
        (folder / "settings.yaml").write_text("".join(lines))
        tables = {
            "requests": {name: self._request_row(row) for name, row in self.requests.items()},
            "vehicles": self.vehicles,
        }
        for table, rows in (("depots", self.depots), ("stations", self.stations)):
            tables[table] = {
                name: self._place("", row["at"]) | {k: v for k, v in row.items() if k != "at"}
                for name, row in rows.items()
            }
        if self.matrix:
            tables["travel_times"] = {
                a: {b: self.matrix[a, b] for b in self.points} for a in self.points
            }
        for table, rows in tables.items():
            columns = dict.fromkeys(["name", *(key for row in rows.values() for key in row)])
            with (folder / f"{table}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, columns)
                writer.writeheader()
                writer.writerows({"name": name} | row for name, row in rows.items())
        return folder

    def drive(self, one, other):
        if self.matrix:
            return self.matrix[one["matrix_place"], other["matrix_place"]]
        return math.dist(one["point"], other["point"])

    def driven(self, before, stop):
        """The minutes of that leg, and its kWh."""
        halts = "withdrawn" in (before["action"], stop["action"])
        drive = stop["drive"] if halts else self.drive(before, stop)
        return drive, drive * 12 / 60

    def judge(self, plan):
        """Assert that the plan can be driven, and lists all who are late. Returns who is served."""
        late = {(each["name"], each["limit"]): each["minutes"] for each in plan.get("late", ())}
        short = {each["name"] for each in plan.get("short", ())}
        served, driving = set(), 0.0
        for route in plan["routes"]:
            stops, boarded = route["stops"], {}
            for before, stop in pairwise(stops):
                drive, drained = self.driven(before, stop)
                ends = before["start"] + before.get("service", 0) + before["charge_time"]
                lost = self.lost(before, stop)
                assert stop["start"] >= ends + lost + drive - CLOSE, (before, stop)
                driving += drive
                if capacity := route.get("battery_capacity"):
                    after = before["battery"] + before.get("charged", 0)
                    assert after <= capacity + CLOSE
                    assert before.get("charged", 0) <= before["charge_time"] * 40 / 60 + CLOSE
                    assert abs(stop["battery"] - (after - drained)) < CLOSE, (before, stop)
                    assert stop["battery"] > -CLOSE or route["name"] in short or stop.get("past")
                request = self.requests.get(stop["name"]) if stop["node"] else None
                if request and stop["action"] == "pick up":
                    allowed = request["window"] + late.get((stop["name"], "pickup"), 0)
                    assert -CLOSE <= stop["start"] - request["opens"] <= allowed + CLOSE, stop
                    if not stop.get("past"):
                        self.judge_company(route["name"], stop["name"], list(boarded))
                    boarded[stop["name"]] = stop["start"] + stop.get("service", 0)
                elif request and stop["action"] == "drop off":
                    ride = stop["start"] - boarded.pop(stop["name"])
                    assert ride <= 40 + late.get((stop["name"], "ride"), 0) + CLOSE, stop
                    served.add(stop["name"])
                elif stop["action"] == "withdrawn":
                    boarded.clear()
            assert not boarded
            if not route.get("withdrawn") and len(stops) > 1:
                self.judge_break(
                    route,
                    late.get((route["name"], "break"), 0),
                    late.get((route["name"], "return"), 0),
                )
            assert route.get("withdrawn") or len(stops) == 1 or stops[-1]["action"] == "end"
        assert abs(driving - plan["travel_time"]) < CLOSE
        assert len(served) + len(plan["unserved"]) == len(self.requests)
        begun = {s["name"] for r in plan["routes"] for s in r["stops"] if s.get("past")}
        for name, request in self.requests.items():
            pair = {name, request["rules"].get("return_of", name)} & self.requests.keys()
            assert pair <= served or not pair & served or pair & begun, pair
        return served

    def lost(self, before, stop):
        """The time lost on leaving. A stop that was called off keeps what it has on record."""
        if stop.get("past") and stop["action"] in ("wait", "withdrawn"):
            return 0
        shares_halt = stop["action"] in FOR_RIDERS and not stop["drive"]
        is_lost = before["action"] in FOR_RIDERS and not shares_halt
        return self.settings.get("stop_minutes", 0) if is_lost else 0

    def judge_company(self, name, rider, others):
        vehicle, rows = self.vehicles[name], [self.requests[each] for each in (rider, *others)]
        assert rows[0]["rules"].get("needs", "") in vehicle.get("features", "")
        assert not others or all(row["rules"].get("private") != "yes" for row in rows)
        assert len({row["rules"].get("ride_group", "") for row in rows} - {""}) <= 1
        chairs = sum(row["wheelchairs"] for row in rows)
        seats = max(0, vehicle["seats"] - chairs * vehicle.get("seats_per_wheelchair", 0))
        assert sum(row["party_size"] for row in rows) - chairs <= seats

    def judge_break(self, route, late, overtime):
        """The break that the plan notes is in its window, and the vehicle is free for all of it."""
        vehicle, stops = self.vehicles[route["name"]], route["stops"]
        noted = [stop for stop in stops if "break_starts" in stop]
        departs, returns = stops[0]["start"], stops[-1]["start"]
        longest = vehicle.get("break_after_minutes", LONGEST_WORK)
        is_short = returns - departs <= longest + CLOSE
        is_due = "break_earliest" in vehicle or ("break_minutes" in vehicle and not is_short)
        assert is_due <= len(noted) <= ("break_minutes" in vehicle)
        for begins in (stop["break_starts"] for stop in noted):
            ends = begins + vehicle["break_minutes"]
            if "break_earliest" in vehicle:
                assert minutes(vehicle["break_earliest"]) - CLOSE <= begins
                assert begins <= minutes(vehicle["break_latest"]) + late + CLOSE
            assert min(begins, returns) - departs <= longest + late + CLOSE
            assert returns - max(ends, departs) <= longest + overtime + CLOSE
            for before, stop in pairwise(stops):
                free = before["start"] + before.get("service", 0) + before["charge_time"]
                is_busy = before["load"] or before["action"] in FOR_RIDERS
                busy_until = stop["start"] if before["load"] else free + self.lost(before, stop)
                assert not is_busy or ends < before["start"] + CLOSE or begins > busy_until - CLOSE
                gap = free + self.lost(before, stop), stop["start"]
                resting = max(0, min(gap[1], ends) - max(gap[0], begins))
                assert gap[1] - gap[0] - resting >= stop["drive"] - CLOSE, (before, stop)


def history(plan, now):
    """By vehicle that has moved, where it stopped before `now`, when, and with what charge."""
    days = {}
    for route in plan["routes"]:
        past = [stop for stop in route["stops"] if stop["start"] < now - CLOSE]
        if any(stop["drive"] for stop in past):
            days[route["name"]] = [
                (stop.get("matrix_place") or stop["point"], *(round(stop[key], 4) for key in FIXED))
                for stop in past
            ]
    return days


FIXED = ("start", "drive", "battery")
