"""Google's OR-Tools on the classic dial-a-ride files, which have no batteries."""

import math
from typing import Any

from ortools.constraint_solver import pywrapcp, routing_enums_pb2  # pip install ortools

import eadarp

SCALE = 1000  # OR-Tools counts in whole numbers; times are rounded to the safe side
UNSERVED = 1000 * SCALE  # letting requests go at a price gives the search a first plan


def solve(
    instance: eadarp.Instance,
    seed: int,
    time_limit: float,
    guidance: float = 0.3,
) -> list[list[int]]:
    """Guided local search. It is deterministic, so the seed is not used."""
    cars = instance.vehicles
    starts = [car.origin - 1 for car in cars]
    ends = [depot - 1 for depot in instance.end_depots[: len(cars)]]
    manager = pywrapcp.RoutingIndexManager(len(instance.nodes), len(cars), starts, ends)
    model = pywrapcp.RoutingModel(manager)
    add_rules(instance, manager, model)
    search = pywrapcp.DefaultRoutingSearchParameters()
    starts_by = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = starts_by.LOCAL_CHEAPEST_INSERTION
    methods = routing_enums_pb2.LocalSearchMetaheuristic
    search.local_search_metaheuristic = methods.GUIDED_LOCAL_SEARCH
    search.guided_local_search_lambda_coefficient = guidance
    search.time_limit.FromMilliseconds(int(1000 * time_limit))
    plan = model.SolveWithParameters(search)
    routes = []
    for number in range(len(cars)):
        stops = [model.Start(number)]
        while not model.IsEnd(stops[-1]):
            stops.append(plan.Value(model.NextVar(stops[-1])) if plan else model.End(number))
        routes.append([manager.IndexToNode(index) + 1 for index in stops])
    return routes


def add_rules(instance: eadarp.Instance, manager: Any, model: Any) -> None:
    ids, nodes, cars = list(instance.nodes), instance.nodes.values(), instance.vehicles
    legs = SCALE * instance.travel_time([[node] for node in ids], ids)
    costs = model.RegisterTransitMatrix(legs.round().astype(int).tolist())
    model.SetArcCostEvaluatorOfAllVehicles(costs)
    loads = model.RegisterUnaryTransitVector([node.load for node in nodes])
    model.AddDimensionWithVehicleCapacity(loads, 0, [car.seats for car in cars], True, "load")
    steps = (legs + [[SCALE * node.service + 1] for node in nodes]).astype(int).tolist()
    horizon = int(SCALE * max(node.latest for node in nodes))
    model.AddDimension(model.RegisterTransitMatrix(steps), horizon, horizon, False, "time")
    time, rules = model.GetDimensionOrDie("time"), model.solver()
    for index in range(manager.GetNumberOfIndices()):
        node = instance.nodes[manager.IndexToNode(index) + 1]
        time.CumulVar(index).SetRange(math.ceil(SCALE * node.earliest), int(SCALE * node.latest))
    for number, car in enumerate(cars):
        time.SetSpanUpperBoundForVehicle(int(min(horizon, SCALE * car.max_shift)), number)
    for request in instance.requests:
        pair = [manager.NodeToIndex(node - 1) for node in (request.pickup, request.dropoff)]
        boards, alights = map(time.CumulVar, pair)
        least = steps[request.pickup - 1][request.dropoff - 1]
        most = int(SCALE * (request.max_ride + instance.nodes[request.pickup].service))
        # Narrow windows let its filters refuse most moves early.
        boards.SetRange(alights.Min() - most, alights.Max() - least)
        alights.SetRange(boards.Min() + least, boards.Max() + most)
        model.AddPickupAndDelivery(*pair)
        rules.Add(model.VehicleVar(pair[0]) == model.VehicleVar(pair[1]))
        rules.Add(boards <= alights)
        rules.Add(alights <= boards + most)
        for index in pair:
            model.AddDisjunction([index], UNSERVED)
