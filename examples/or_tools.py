"""Google's OR-Tools on the classic dial-a-ride files, which have no batteries.

Needs `pip install ortools`. It runs in a process of its own, because OR-Tools and highspy each
bring a copy of HiGHS, and one process cannot load both.
"""

import json
import math
import subprocess
import sys
from dataclasses import asdict
from typing import Any

SCALE = 1000  # OR-Tools counts in whole numbers; times are rounded to the safe side
UNSERVED = 1000 * SCALE  # letting requests go at a price gives the search a first plan


def solve(instance: Any, seed: int, time_limit: float, guidance: float = 0.1) -> Any:
    """The search is deterministic, so the seed is not used."""
    ids = list(instance.nodes)
    day = {
        "nodes": [asdict(node) for node in instance.nodes.values()],
        "requests": [asdict(request) for request in instance.requests],
        "vehicles": [asdict(vehicle) for vehicle in instance.vehicles],
        "depots": instance.end_depots[: len(instance.vehicles)],
        "travel": instance.travel_time([[node] for node in ids], ids).tolist(),
        "seconds": time_limit,
        "guidance": guidance,
    }
    command = [sys.executable, __file__]
    return json.loads(subprocess.check_output(command, input=json.dumps(day), text=True))


def tighten(day: dict) -> None:
    for request in day["requests"]:
        first, last = request["pickup"] - 1, request["dropoff"] - 1
        pickup, dropoff = day["nodes"][first], day["nodes"][last]
        least, most = (
            pickup["service"] + t for t in (day["travel"][first][last], request["max_ride"])
        )
        pickup["earliest"] = max(pickup["earliest"], dropoff["earliest"] - most)
        pickup["latest"] = min(pickup["latest"], dropoff["latest"] - least)
        dropoff["earliest"] = max(dropoff["earliest"], pickup["earliest"] + least)
        dropoff["latest"] = min(dropoff["latest"], pickup["latest"] + most)


def route(day: dict) -> list[list[int]]:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    nodes, cars = day["nodes"], day["vehicles"]
    starts, ends = [car["origin"] - 1 for car in cars], [depot - 1 for depot in day["depots"]]
    manager = pywrapcp.RoutingIndexManager(len(nodes), len(cars), starts, ends)
    model = pywrapcp.RoutingModel(manager)
    costs = [[round(SCALE * leg) for leg in row] for row in day["travel"]]
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs))
    loads = model.RegisterUnaryTransitVector([node["load"] for node in nodes])
    model.AddDimensionWithVehicleCapacity(loads, 0, [car["seats"] for car in cars], True, "load")
    steps = [
        [math.ceil(SCALE * (node["service"] + leg)) for leg in row]
        for node, row in zip(nodes, day["travel"], strict=True)
    ]
    horizon = int(SCALE * max(node["latest"] for node in nodes))
    model.AddDimension(model.RegisterTransitMatrix(steps), horizon, horizon, False, "time")
    time, rules = model.GetDimensionOrDie("time"), model.solver()
    for index in range(manager.GetNumberOfIndices()):
        node = nodes[manager.IndexToNode(index)]
        time.CumulVar(index).SetRange(
            math.ceil(SCALE * node["earliest"]), int(SCALE * node["latest"])
        )
    for number, car in enumerate(cars):
        time.SetSpanUpperBoundForVehicle(int(min(horizon, SCALE * car["max_shift"])), number)
    for request in day["requests"]:
        pickup, dropoff = (manager.NodeToIndex(request[end] - 1) for end in ("pickup", "dropoff"))
        model.AddPickupAndDelivery(pickup, dropoff)
        rules.Add(model.VehicleVar(pickup) == model.VehicleVar(dropoff))
        most = int(SCALE * (request["max_ride"] + nodes[request["pickup"] - 1]["service"]))
        rules.Add(time.CumulVar(pickup) <= time.CumulVar(dropoff))
        rules.Add(time.CumulVar(dropoff) <= time.CumulVar(pickup) + most)
        for end in (pickup, dropoff):
            model.AddDisjunction([end], UNSERVED)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.LOCAL_CHEAPEST_INSERTION
    )
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.guided_local_search_lambda_coefficient = day["guidance"]
    search.time_limit.FromMilliseconds(int(1000 * day["seconds"]))
    plan = model.SolveWithParameters(search)
    routes = [[model.Start(number)] for number in range(len(cars))]
    for stops in routes:
        while not model.IsEnd(stops[-1]):
            stops.append(
                plan.Value(model.NextVar(stops[-1])) if plan else model.End(routes.index(stops))
            )
    return [[manager.IndexToNode(index) + 1 for index in stops] for stops in routes]


if __name__ == "__main__":
    given = json.load(sys.stdin)
    tighten(given)
    print(json.dumps(route(given)))
