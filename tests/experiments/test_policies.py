"""Users' policies in sweeps, tunings and reports."""

import csv
from pathlib import Path

import pytest

from eadarp.errors import InputError
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.report.command import load_sections
from eadarp.experiments.tuning.preset import preset_file, write_preset
from eadarp.experiments.tuning.request import read_request
from tests.experiments.stores import log, outcome, runs, specs, sweep_with
from tests.experiments.test_own_solver import project  # noqa: F401
from tests.experiments.test_service_report import read_rows

POLICIES = """
import eadarp

SEEN = []

class First(eadarp.Policy):
    def on_booking(self, state, request, offers):
        return offers[0] if offers else None

class Quota(First):
    def __init__(self, most=2, weights="net.pt"):
        self.most = most

    def on_booking(self, state, request, offers):
        SEEN.append(request)
        print("asked")
        return super().on_booking(state, request, offers) if len(SEEN) <= self.most else None
"""
LIVE = "solver=live", "solver.notice=30", "solver.iterations=0"
QUOTA = *LIVE, "solver.policy=algos.Quota"


@pytest.fixture(autouse=True)
def policies(store, project):  # noqa: F811
    project({"algos.py": POLICIES, "net.pt": "0"})
    return project


def test_a_key_goes_to_the_policies_that_take_it():
    swept = *LIVE, "solver.policy=null,algos.First,algos.Quota"
    cells = specs(*swept, "+solver.most=1,3")
    assert [cell.work.parameters.get("most") for cell in cells] == [None, None, 1, 3]
    assert [list(cell.shipped) for cell in cells[:2]] == [[], ["algos.py"]]
    with pytest.raises(InputError, match=r"unknown key 'solver\.mots'"):
        specs(*swept, "+solver.mots=1")


@pytest.mark.slow
def test_an_edit_or_new_weights_outdate_the_policy_alone(store, policies):
    def swept(cost):
        keys = *LIVE, "solver.policy=null,algos.Quota"
        new = sweep_with(store, keys, lambda *_: {"cost": cost})
        cells = load_sections(store, "eadarp")[0].named.cells
        return new, sorted(cell.runs[0].cost for cell in cells)

    assert swept(1) == (2, [1, 1])
    for cost, edit in enumerate(({"algos.py": POLICIES + "# edited"}, {"net.pt": "1"}), 2):
        policies(edit)
        assert swept(cost) == (1, [1, cost])


@pytest.mark.slow
def test_each_run_is_isolated_and_keeps_its_decisions(scenario):
    requests = scenario / "requests.csv"
    requests.write_text(requests.read_text().replace("Early shift", "=1+1"))
    (spec,) = specs(f"instance={scenario}", *QUOTA)
    for seed in (0, 1):
        files = outcome(spec, seed)["artifacts"]
        rows = list(csv.DictReader(files["decisions.csv"].splitlines()))
        assert [row["action"] for row in rows].count("accept") == 2
        assert "'=1+1" in {row["request"] for row in rows} and "asked" in files["output.txt"]


def test_a_policy_is_tuned_from_its_own_default():
    request = read_request(SweepCommand([*QUOTA, "+solver.most=int(interval(1,9))"], True))
    assert request.first == ({"most": 2}, {})
    preset = preset_file(Path("conf/solver/tuned.yaml"), False)
    write_preset(preset, request.training, {"most": 7}, [])
    assert specs("solver=tuned")[0].key == specs(*QUOTA, "+solver.most=7")[0].key


@pytest.mark.slow
def test_hindsight_is_marked_and_not_ranked(store, scenario, cli):
    days = f"instance={scenario}", "demand_seed=0,1"
    keys = "solver=live,da", "solver.iterations=1", "solver.notice=30"
    cells = specs(*days, *keys, "solver.policy=null,algos.First") + specs(*days, "solver=live")
    for spec in cells:
        log(store, spec, 0)
    assert cli("report")[0] == 0
    ranked = [row["Setting"] for row in read_rows(Path("outputs/report/sweep-ranking.csv"))]
    assert sorted(ranked) == ["policy=algos.First", "policy=null"]
    rows = read_rows(Path("outputs/report/sweep-service.csv"))
    assert [row["Instance"] for row in rows] == ["Average of 2 drawn days"] * 4
    assert sum(row["Setting"].endswith("(saw the whole day)") for row in rows) == 2
    run = next(run for run in runs(store) if run.data.params.get("solver.policy") == "algos.First")
    assert "Nothing differs" in cli("rerun", run.info.run_id)[1]


REMOVALS = """
def some(plan, rng, size=2):
    print("asked")
    return plan.related(1)[:size]
"""


@pytest.mark.slow
def test_a_removal_is_swept_and_known_by_its_source_as_a_policy_is(store, policies):
    policies({"ruins.py": REMOVALS})
    keys = "solver=lns", "solver.iterations=50", "solver.removal=null,ruins.some", "+solver.size=3"
    shared = specs(*keys, "solver.removal_share=1")
    assert [each.work.parameters["removal_share"] for each in shared] == [0.1, 1]
    plain, own = specs(*keys)
    assert ("size" not in plain.work.parameters, list(own.shipped)) == (True, ["ruins.py"])
    ran = outcome(own, 0)
    assert ran["statistics"]["tries_removal"] == ran["artifacts"]["output.txt"].count("asked") == 5
    assert sweep_with(store, keys, lambda *_: {"cost": 1}) == 2
    policies({"ruins.py": REMOVALS + "# edited"})
    assert sweep_with(store, keys, lambda *_: {"cost": 2}) == 1
