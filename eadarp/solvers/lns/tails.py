"""Moves between two routes. Each returns False if its edits must be undone."""

import math

from numpy.random import Generator

from eadarp.jit import kernel, pick
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.edits import reverse_blocks, strip_stations, swap_tails, tails_fit
from eadarp.routing.edit.fleet import Fleet, is_served, position_of, route_of, vehicle_of
from eadarp.routing.problem import Problem
from eadarp.solvers.lns.workspace import Workspace, any_vehicle

STRIP_SHARE = 0.2  # of the crossings place all stations anew
STRANGER_SHARE = 0.2  # are with any route, and not a neighbour's
DEPOT_SHARE = 0.5  # of the trades
NEAREST = 20  # neighbours that may be joined


@kernel
def cross_routes(
    problem: Problem, fleet: Fleet, space: Workspace, seed: int, rng: Generator
) -> bool:
    """Swap the tail of the seed's route with another's, at the first cuts near it that fit."""
    one, other = vehicle_of(fleet, seed), _partner(fleet, space, seed, rng)
    if one in (NO_VEHICLE, other):
        return False
    mine, theirs = fleet.blocks[fleet.row[one]], fleet.blocks[fleet.row[other]]
    cuts, other_cuts = route_of(fleet, one).blocks - 1, route_of(fleet, other).blocks - 1
    block = _block_of(fleet, seed) - pick(rng, 2)  # the cut is after the seed's block, or before it
    first = pick(rng, other_cuts)
    for i in range(cuts):
        cut = mine[(block + i) % cuts].end - 1
        for j in range(other_cuts):
            other_cut = theirs[(first + j) % other_cuts].end - 1
            if tails_fit(problem, fleet, one, cut, other, other_cut):
                strip = rng.random() < STRIP_SHARE
                return swap_tails(problem, fleet, one, cut, other, other_cut, strip)
    return False


@kernel
def join_neighbours(
    problem: Problem, fleet: Fleet, space: Workspace, seed: int, rng: Generator
) -> bool:
    """Have a near neighbour follow the seed, by turning stretches round or swapping tails.

    That suits a day whose windows leave the order free.
    """
    rank = int(min(NEAREST, space.neighbours.shape[1]) * rng.random() ** 2)
    neighbour = space.neighbours[seed, rank]
    one = vehicle_of(fleet, seed)
    if one == NO_VEHICLE or space.foreign[neighbour] or not is_served(fleet, neighbour):
        return False
    other = vehicle_of(fleet, neighbour)
    if one == other:
        first, last = _block_of(fleet, seed), _block_of(fleet, neighbour)
        if first == last:
            return _turn_round(problem, fleet, one)
        shift = pick(rng, 2)  # which of the two stays where it is
        first, last = min(first, last) + shift, max(first, last) - 1 + shift
        return reverse_blocks(problem, fleet, one, first, last)
    for vehicle in (one, other):
        if pick(rng, 2) and not _turn_round(problem, fleet, vehicle):
            return False
    cut = fleet.blocks[fleet.row[one], _block_of(fleet, seed)].end - 1
    other_cut = fleet.blocks[fleet.row[other], _block_of(fleet, neighbour)].begin - 1
    return swap_tails(problem, fleet, one, cut, other, other_cut, True)


@kernel
def _turn_round(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    return reverse_blocks(problem, fleet, vehicle, 1, route_of(fleet, vehicle).blocks - 2)


@kernel
def _block_of(fleet: Fleet, request: int) -> int:
    vehicle = vehicle_of(fleet, request)
    return fleet.visits[fleet.row[vehicle], position_of(fleet, vehicle, request)].block


@kernel
def trade_stations(problem: Problem, fleet: Fleet, space: Workspace, rng: Generator) -> bool:
    """Free the stations of two routes for placing anew, and often swap their depots."""
    one, other = any_vehicle(space, rng), any_vehicle(space, rng)
    if one != other and len(problem.depots) > 1 and rng.random() < DEPOT_SHARE:
        cut, other_cut = route_of(fleet, one).length - 2, route_of(fleet, other).length - 2
        return swap_tails(problem, fleet, one, cut, other, other_cut, True)
    return strip_stations(problem, fleet, one) and strip_stations(problem, fleet, other)


@kernel
def _partner(fleet: Fleet, space: Workspace, seed: int, rng: Generator) -> int:
    """Mostly the vehicle of one of the seed's neighbours, the nearer the likelier."""
    rank = int(space.neighbours.shape[1] * math.pow(rng.random(), 2.0))
    request = space.neighbours[seed, rank]
    vehicle = NO_VEHICLE if space.foreign[request] else vehicle_of(fleet, request)
    if vehicle == NO_VEHICLE or rng.random() < STRANGER_SHARE:
        return any_vehicle(space, rng)
    return vehicle
