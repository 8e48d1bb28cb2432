"""Set partitioning within the long cycle that lns gives a day with many shared rides."""

import eadarp
from eadarp.solvers.builtin import warm_up
from eadarp.solvers.lns import tuning
from eadarp.solvers.lns.annealer import Annealer

STEPS = 10_000
HOT_STEPS = STEPS * tuning.LONG.first_pooled_stage // tuning.STAGES


def pool_sizes_at_each_call(monkeypatch, method):
    """Fill a dictionary with the routes in the pool, by the step at which the method is called."""
    warm_up("lns")  # first, or its rehearsal would be watched too
    sizes, original = {}, getattr(Annealer, method)

    def watched(annealer, *arguments, **keywords):
        sizes[int(annealer.course.steps)] = int(annealer.search.pool.sizes[0].routes)
        original(annealer, *arguments, **keywords)

    monkeypatch.setattr(Annealer, method, watched)
    return sizes


def test_the_hot_stages_leave_the_pool_to_the_cooler_ones(extra, monkeypatch):
    sizes = pool_sizes_at_each_call(monkeypatch, "advance")
    eadarp.solve(extra("darp") / "pr04.txt", iterations=STEPS)
    while_hot = {size for step, size in sizes.items() if step <= HOT_STEPS}
    assert while_hot == {sizes[0]}
    assert max(sizes.values()) > 2 * sizes[0]


def test_routes_are_recombined_while_steps_are_left_to_improve_the_result(extra, monkeypatch):
    sizes = pool_sizes_at_each_call(monkeypatch, "recombine")
    day = extra("darp") / "pr04.txt"
    result = eadarp.solve(day, iterations=STEPS)
    on_the_way = [step for step in sizes if HOT_STEPS < step < STEPS]
    assert len(on_the_way) == len(tuning.LONG.recombining_stages)
    assert result.feasible and not eadarp.check(day, result).violations
    assert eadarp.solve(day, iterations=STEPS).routes == result.routes


def test_a_search_that_gives_up_while_hot_still_gains_by_recombining(extra):
    day, limits = extra("darp") / "pr02.txt", {"iterations": 10**6, "stagnation": 2000}
    plain = eadarp.solve(day, set_partitioning=False, **limits)
    assert eadarp.solve(day, **limits).cost < plain.cost - 1
