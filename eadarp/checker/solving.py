"""Solves a `Program` with HiGHS."""

import math
import threading
from contextlib import suppress
from functools import lru_cache

import highspy
import numpy as np

from eadarp.checker.program import Program
from eadarp.errors import InputError
from eadarp.model.highs_thread import run_apart

SEARCH_SECONDS = 60
BEST_WITHIN_NODES = 200
WHOLE = 1e-9  # how far a switch may be from 0 or 1; it is multiplied by hours
LINEAR_TOLERANCE = 1e-7  # HiGHS's own, so that a route with no slack is judged as without switches
MOST_SWITCHES_FOR_BEST = 40  # with more, the search for the very best takes seconds
MOST_BRANCHES = 300  # on hinges, after which HiGHS's own search is the quicker
MOST_ROUNDS = 60  # of a descent
STRAYING_PRICE = 100  # times the largest cost
SAME = 1e-7
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4  # values of an option of HiGHS
DECIDED = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible


class UndecidedError(InputError):
    """HiGHS ran out of time."""


def minimise(program: Program) -> list[float] | None:
    """None if there is no solution. With many switches, it may be short of the best."""
    highs = _kept_highs(threading.get_ident())
    _load(highs, program)
    relaxed = _run(highs)
    if relaxed is None or all(min(relaxed[at], 1 - relaxed[at]) < WHOLE for at in program.switches):
        return relaxed
    if len(program.hinges) == len(program.switches):
        with suppress(UndecidedError):
            return _branch(highs, program)
        _load(highs, program)
    if len(program.thresholds) == len(program.switches) > MOST_SWITCHES_FOR_BEST:
        guesses = relaxed, *program.whole_guesses()
        descents = (_descend(highs, program, each) for each in guesses)
        if found := list(filter(None, descents)):
            return min(found, key=lambda values: np.dot(program.cost, values))
        _load(highs, program)
    for tolerance in (LINEAR_TOLERANCE, WHOLE):
        if (values := _search(program, tolerance)) is None:
            return None
        # Once more with the switches set, for the small aims and for the last digits.
        _set(highs, program.switches, [round(values[at]) for at in program.switches])
        if exact := _run(highs):
            return exact
    return values


def _branch(highs: highspy.Highs, program: Program) -> list[float] | None:
    """The best solution, by trying both sides of each hinge that a solution breaks.

    A route has few that matter, and HiGHS takes longer to begin a search than this does to end.
    """
    best, least = None, math.inf
    columns = np.array(program.switches, np.int32)
    branches: list[dict[int, bool]] = [{}]  # each says which switches are on or off
    for _ in range(MOST_BRANCHES):
        settled = branches.pop()
        lower = np.array([settled.get(at, False) for at in program.switches], float)
        upper = np.array([settled.get(at, True) for at in program.switches], float)
        highs.changeColsBounds(len(columns), columns, lower, upper)
        values = _run(highs)
        if values and (cost := np.dot(program.cost, values)) < least - SAME:
            free = (each for each in program.hinges if each.switch not in settled)
            excess, hinge = max(((each.excess(values), each) for each in free), default=(0.0, None))
            if hinge and excess > LINEAR_TOLERANCE:
                nearer = hinge.room.value(values) < 0
                branches += [settled | {hinge.switch: side} for side in (not nearer, nearer)]
            else:
                best, least = values, cost
        if not branches:
            return best
    raise UndecidedError


def _search(program: Program, tolerance: float) -> list[float] | None:
    """Set the switches: as well as a small tree allows, or failing that in any way."""
    for most_nodes, gap in ((BEST_WITHIN_NODES, 0.0), (highspy.kHighsIInf, math.inf)):
        highs = _new_highs()
        highs.setOptionValue("time_limit", float(SEARCH_SECONDS))
        highs.setOptionValue("mip_feasibility_tolerance", tolerance)
        highs.setOptionValue("mip_max_nodes", most_nodes)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)  # slow to begin
        _load(highs, program)
        kinds = np.ones(len(program.switches), np.uint8)
        highs.changeColsIntegrality(len(kinds), np.array(program.switches, np.int32), kinds)
        run_apart(highs.run)
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            return _values(highs)
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            break
    raise UndecidedError(f"no times for the stops were found in {SEARCH_SECONDS} s")


def _descend(highs: highspy.Highs, program: Program, guess: list[float]) -> list[float] | None:
    """A good solution near the guess, if there is one.

    Each round sets the switches by the last one's times, and flips those whose time has come up
    against its threshold. A time may stray beyond that, at a price, until the next round.
    """
    strays = np.array(program.strays, np.int32)
    price = STRAYING_PRICE * max(map(abs, program.cost))
    highs.changeColsBounds(len(strays), strays, np.zeros(len(strays)), np.full(len(strays), np.inf))
    highs.changeColsCost(len(strays), strays, np.full(len(strays), price))
    best, least, times = None, math.inf, guess
    is_on = np.zeros(len(program.switches), bool)
    for _ in range(MOST_ROUNDS):
        beyond = np.array([each.value(times) for each in program.thresholds])
        is_on = np.where(abs(beyond) < SAME, ~is_on, beyond > 0)
        _set(highs, program.switches, is_on.tolist())
        if (values := _run(highs)) is None:
            break
        times = values
        if max(values[at] for at in program.strays) < WHOLE:
            if (cost := np.dot(program.cost, values)) > least - SAME:
                break
            best, least = values, cost
    return best


def _set(highs: highspy.Highs, columns: list[int], values: list[int]) -> None:
    levels = np.array(values, float)
    highs.changeColsBounds(len(columns), np.array(columns, np.int32), levels, levels)


def _run(highs: highspy.Highs) -> list[float] | None:
    """The linear program's solution, with any free switches anywhere from 0 to 1."""
    run_apart(highs.run)
    if highs.getModelStatus() not in DECIDED:  # the basis of an earlier run can lead it astray
        highs.clearSolver()
        run_apart(highs.run)
    if highs.getModelStatus() not in DECIDED:  # a window that just touches a rush hour can, too
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        run_apart(highs.run)
        highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS could not schedule a route: {status}")
    return _values(highs)


def _values(highs: highspy.Highs) -> list[float]:
    return [value + 0.0 for value in highs.getSolution().col_value]


def _load(highs: highspy.Highs, program: Program) -> None:
    highs.clearModel()
    count = len(program.cost)
    highs.addVars(count, np.array(program.lower), np.array(program.upper))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(program.cost))
    low, high, terms = zip(*program.rows, strict=True)
    starts = np.cumsum([0, *map(len, terms)], dtype=np.int32)
    columns = np.array([column for row in terms for column in row], np.int32)
    values = np.array([value for row in terms for value in row.values()], float)
    highs.addRows(len(low), np.array(low), np.array(high), len(columns), starts, columns, values)


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


@lru_cache(maxsize=16)
def _kept_highs(thread: int) -> highspy.Highs:
    """Making a solver takes as long as a route's LP does."""
    highs = _new_highs()
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    return highs
