"""Our use of HiGHS takes one thread, and gets on with a user's own models."""

import subprocess
import sys

import pytest

USERS_PROGRAM = """
import highspy, numpy as np, eadarp

def knapsack(threads):
    model, rng, columns = highspy.Highs(), np.random.default_rng(0), np.arange(12, dtype=np.int32)
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", threads)
    model.addVars(12, np.zeros(12), np.ones(12))
    model.changeColsCost(12, columns, -rng.uniform(10, 99, 12))
    model.changeColsIntegrality(12, columns, np.ones(12, np.uint8))
    for _ in range(3):
        model.addRow(0, 200.0, 12, columns, rng.uniform(10, 99, 12))
    return model

routes = [route.nodes for route in eadarp.solve("demo", "exact", iterations=1).routes]
model, checks = knapsack(3), []
model.cbMipImprovingSolution.subscribe(lambda _: checks.append(eadarp.check("demo", routes)))
assert model.run() == highspy.HighsStatus.kOk
assert checks and not any(each.violations for each in checks)
assert not eadarp.check("demo", routes).violations
assert knapsack(3).run() == highspy.HighsStatus.kOk
"""


@pytest.mark.slow
def test_a_users_model_with_other_threads_runs_before_after_and_around_ours():
    subprocess.run([sys.executable, "-c", USERS_PROGRAM], check=True)


def test_the_checker_and_the_solvers_ask_for_one_thread():
    from eadarp.checker.solving import _new_highs
    from eadarp.routing.partition.highs import quiet_highs

    assert [make().getOptionValue("threads")[1] for make in (_new_highs, quiet_highs)] == [1, 1]
