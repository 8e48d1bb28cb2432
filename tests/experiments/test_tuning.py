"""`eadarp tune`: the race on made-up results, bad input, and whole tunings on Ray."""

import csv
import random
import shutil
import signal
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from eadarp.errors import InputError
from eadarp.experiments.cells.scores import NO_PLAN, Score
from eadarp.experiments.collector import Collector
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.report.tuning import draw_progress
from eadarp.experiments.tracking.tracker import Tracker
from eadarp.experiments.tuning.cases import CaseRunner, Results
from eadarp.experiments.tuning.preset import preset_file, require_place, usage, write_preset
from eadarp.experiments.tuning.race import Race
from eadarp.experiments.tuning.request import read_request
from eadarp.experiments.tuning.scores import compare, verdict
from eadarp.experiments.tuning.space import Choices, Interval, Sampler
from tests.experiments.stores import logged_ids, runs, specs, sweep_with
from tests.processes import EADARP, run, started, wait_until

UNIT = Interval(0.0, 1.0)
THETA = "solver.theta_max=interval(0.3,3)"


class MadeUp:
    """Gives each run the result of a function of the case and the setting."""

    def __init__(self, result):
        self.result, self.asked = result, []

    def start(self, setting, cases):
        self.result(0, **setting)  # it may refuse
        self.asked += [(str(setting), case) for case in cases]

    def finish(self, setting, cases):
        return [self.result(case, **setting) for case in cases]


def raced(result, space, first, trials=40):
    race = Race(Sampler(space, 0), MadeUp(result), 20, first)
    ended = list(race.run(trials, 8))
    assert sorted(ended, key=lambda trial: trial.number) == race.trials
    return race


def noisy(case, x, idle=0):
    noise = random.Random(f"{case} {x} {idle}").gauss(0, 0.005)
    return Score(0, (100 + 50 * case) * (1 + abs(x - 0.3) / 3 + noise))


def test_a_race_finds_the_best_value_and_drops_the_clearly_worse():
    race = raced(noisy, {"x": UNIT, "idle": UNIT}, {"x": 0.9, "idle": 0.5})
    assert abs(race.best.setting["x"] - 0.3) < 0.03
    assert len(race.trials[0].results) == len(race.best.results) == 20
    assert len(race.runner.asked) < 0.7 * 40 * 20
    assert race.sampler.importances(race.losses())["x"] > 0.8


def test_a_logarithmic_range_is_weighed_on_its_own_scale():
    rng, wide = random.Random(0), Interval(1e-4, 1.0, is_log=True)
    shares = [(rng.random(), rng.random()) for _ in range(80)]
    losses = [({"x": wide.at(x), "y": UNIT.at(y)}, 2**0.5 * x + y) for x, y in shares]
    found = Sampler({"x": wide, "y": UNIT}, 0).importances(losses)
    assert found["x"] == pytest.approx(2 / 3, abs=0.12)  # the variances are as 2 to 1


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "best"), [("cost", 1), ("mean_wait", 2), ("-mean_wait", 3)])
def test_a_tuning_goes_by_its_objective(store, objective, best):
    keys = "solver.n_imp=1,2,3,4", "seed=range(2)"
    figures = {1: (10, 5), 2: (20, 1), 3: (30, 9), 4: (40, 5), 50: (50, 5)}
    sweep_with(store, ("solver.n_imp=1,2,3,4,50", keys[1]), lambda spec, _: by_n_imp(spec, figures))
    asked = request(*keys, f"objective={objective}")
    assert (asked.study == request(*keys).study) == (objective == "cost")
    assert stored_race(store, asked).best.setting == {"n_imp": best}
    with pytest.raises(InputError, match=r"no run has the metric 'mean_wiat'.*'mean_wait'"):
        stored_race(store, request(*keys, "objective=mean_wiat"))


def by_n_imp(spec, figures):
    return dict(zip(("cost", "mean_wait"), figures[spec.work.parameters["n_imp"]], strict=True))


def stored_race(store, asked):
    """Race on runs that the store has, so that Ray is never asked."""
    collector = Collector(None, Tracker(store, "eadarp"), False, ".")
    runner = CaseRunner(Results(collector, asked.objective), asked.training, is_brief=True)
    race = Race(Sampler(asked.space, 0), runner, len(asked.training), asked.first.setting)
    list(race.run(10, 8))
    return race


def test_a_longer_race_does_all_the_runs_of_a_shorter_one():
    short, long = (raced(noisy, {"x": UNIT}, {"x": 2}, trials) for trials in (20, 30))
    assert set(short.runner.asked) < set(long.runner.asked)
    assert long.trials[:20] == short.trials


def test_one_rider_outweighs_any_cost_and_one_failure_any_riders():
    def result(case, way):
        if way == "failing":
            return NO_PLAN if case == 19 else Score(0, 1)
        if way == "cheap":
            return Score(9 if case == 19 else 8, 1)
        return Score(8, 1000 if way == "dear" else 900)

    for ways in (["failing", "cheap"], ["failing", "cheap", "dear"], ["dear", "less dear"]):
        race = raced(result, {"way": Choices(ways)}, {"way": ways[0]})
        assert race.best.setting == {"way": ways[-1]} and len(race.trials) == len(ways)


@pytest.mark.parametrize(("left_out", "fate", "runs"), [(0, "best so far", 20), (1, "dropped", 6)])
def test_a_dearer_trial_is_tried_where_the_best_leaves_a_rider_out(left_out, fate, runs):
    def result(case, way):
        unserved, cost = (1, 100) if way == "cheap" else (left_out, 105)
        return Score(unserved if case == 19 else 0, cost)

    dear = raced(result, {"way": Choices(["cheap", "dear"])}, {"way": "cheap"}).trials[1]
    assert (dear.fate, dear.runs) == (fate, runs)


def test_the_gap_shown_is_the_one_that_decides():
    costs = {"first": [100, 100], "second": [99, 125]}  # the second case leaves a rider out
    race = raced(
        lambda case, way: Score(case % 2, costs[way][case % 2]),
        {"way": Choices(list(costs))},
        {"way": "first"},
    )
    assert race.best.number == 1
    results = race.trials[1].results[:2]
    assert race.scale.mean_gap(results) == pytest.approx((-1 / 100 + 25 / 125) / 2)


def test_one_rider_and_one_run_are_singular():
    found = compare([Score(1, 9), NO_PLAN], [Score(2, 9), Score(0, 9)], range(2))
    assert "1 run fails against 0; 1 rider is unserved against 2" in verdict(found, "it")[0]


def test_a_race_goes_round_values_that_fail_or_are_refused():
    def result(case, x):
        if x < 0.2:
            raise InputError("too small")
        return NO_PLAN if x > 0.5 else noisy(case, x)

    race = raced(result, {"x": UNIT}, {"x": 0.9})
    assert abs(race.best.setting["x"] - 0.3) < 0.03
    assert {each.fate for each in race.trials if each.setting["x"] < 0.2} == {"refused"}
    assert {len(each.results) for each in race.trials[1:] if each.setting["x"] > 0.5} == {5}


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ([99, 98, 97, 96, 95, 94], "is better than the defaults."),
        ([99, 98, 97], "may be chance, as the test needs at least 6"),
        ([90, 101, 102, 99, 98, 103], "may be chance."),
        ([100] * 6, "is no better than the defaults."),
        ([101, 102, 103, 104, 105, 106], "is no better than the defaults."),
        ([*range(101, 113), 1], "may be chance."),  # the test's evidence is against it
    ],
)
def test_the_verdict(costs, words):
    ours, theirs = [Score(0, cost) for cost in costs], [Score(0, 100)] * len(costs)
    assert words in verdict(compare(ours, theirs, range(len(costs))), "the defaults")[-1]


@pytest.mark.parametrize(
    ("unserved", "axis"), [([5, 0], "Unserved"), ([5, 0, 0], "Gap"), ([5, 5], "Gap")]
)
def test_the_progress_chart_shows_what_decided_the_last_step(unserved, axis):
    alike = {"fate": "best so far", "runs": 9, "failed": 0}
    trials = [
        alike | {"number": number, "unserved": riders, "gap_percent": -number}
        for number, riders in enumerate(unserved, 1)
    ]
    ax = Figure().subplots()
    draw_progress(ax, {"trials": trials})
    assert ax.get_ylabel().startswith(axis)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("+solver.x=1,2 +solver.z=1", "an unexpected keyword argument 'z'"), ("+solver.y=1,2", "'x'")],
)
def test_no_file_is_blamed_for_a_key_of_the_command(tmp_path, monkeypatch, keys, cause):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "picky.py").write_text("def solve(instance, seed, time_limit, x, y=0): pass")
    with pytest.raises(InputError, match=f"^solve: .*{cause}"):
        request("solver=custom", "solver._target_=picky.solve", *keys.split())


def request(*overrides, folder=None):
    return read_request(SweepCommand(overrides, True, folder))


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("solver.theta_max=1", "nothing to tune"),
        ("solver.theta_max=interval(3,1)", "from a lower to a higher"),
        ("solver.theta_max=interval(1,inf)", "finite ends"),
        ("solver.theta_max=tag(log,interval(0,1))", "must begin above 0"),
        ("solver.theta_max=tag(lg,interval(1,2))", "the only tag is log"),
        ("solver.theta_red=interval(0,9)", "includes 0, but theta_red must be"),
        ("solver.two_opt=true,maybe", "includes maybe"),
        ("solver.n_imp=interval(10,300)", r"write int\(interval\(10,300\)\)"),
        ("solver.theta_mx=interval(1,2)", "Did you mean 'solver.theta_max'"),
        (f"{THETA} gamma=interval(0,1)", "gamma: give a list"),
        (f"{THETA} solver=da,lns", "one solver at a time"),
        (f"{THETA} study=operators", "variants differ"),
        (f"{THETA} trials=0", "trials must be a whole number"),
        (f"{THETA} objective=cost,mean_wait", "objective takes one metric"),
        (f"{THETA} trails=5", "Did you mean 'trials'"),
        ("solver=command solver.command=[echo] +solver.x=1,2", "and {x} in its command"),
        (f"{THETA} test=demo", "leaves none to search on"),
        (f"{THETA} test=glob(z*)", "has no values"),
    ],
)
def test_bad_input_is_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        request(*overrides.split())


def test_a_test_instance_is_kept_out_of_the_training_under_any_name(scenario):
    copy = shutil.copytree(scenario, scenario.with_name("copy"))
    with pytest.warns(UserWarning, match="left out of the training.*day"):
        asked = request(THETA, f"instance=demo,{scenario}", f"test={copy}", "seed=0,1")
    assert [case.spec.place for case in asked.training.listed] == ["demo"] * 2
    assert [case.spec.place for case in asked.test.listed] == [str(copy)] * 2
    assert asked.training.listed[0].spec.key == specs()[0].key  # a sweep's runs serve


def test_a_study_may_hold_the_whole_tuning(tmp_path):
    (tmp_path / "study").mkdir()
    lines = ["solver=lns", "solver.blink=interval(0,0.1)", "seed=range(3)", "trials=7", "test=x"]
    (tmp_path / "study/mine.yaml").write_text(f"overrides: {lines}")
    asked = request("study=mine", "test=null", folder=tmp_path)
    assert (asked.budget.trials, len(asked.training)) == (7, 3)
    assert asked.first.setting == {"blink": None}


def test_a_preset_is_found_and_replaces_only_an_unedited_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("conf/solver/tuned.yaml")
    cases = request(THETA, "solver.iterations=7", "solver.n_imp=${seed}", "seed=1,2").training
    for value in (1.5, 2.5):
        write_preset(preset_file(path, False), cases, {"theta_max": value}, ["two\nlines: 1"])
    same = specs("solver.theta_max=2.5", "solver.iterations=7", "solver.n_imp=3")
    assert specs("solver=tuned", "seed=3")[0].key == same[0].key
    with pytest.raises(InputError, match="starts from this preset"):
        require_place(preset_file(path, True), request("solver=tuned", THETA).training)
    path.write_text(path.read_text() + "# mine\n")
    with pytest.raises(InputError, match="will not overwrite"):
        require_place(preset_file(path, False), cases)
    require_place(preset_file(path, True, cases), cases)


def test_a_preset_that_would_not_be_found_says_so(tmp_path):
    cases = request(THETA).training
    for name in ("da", "custom"):
        with pytest.raises(InputError, match="is one of ours"):
            require_place(preset_file(tmp_path / f"solver/{name}.yaml", False), cases)
    assert usage(Path("best.yaml")).startswith("Move it to conf/solver")
    assert usage(Path("mine/solver/best.yaml")).endswith("--config-dir mine solver=best")


KNOWN_BEST = """
def solve(instance, seed, time_limit, idle, x=0.9):
    "The nearer x is to 0.3, the more riders it serves."
    if x > 0.95 or x < 0.1:
        raise ValueError("x is out of bounds")
    routes = [[v.origin, end] for v, end in zip(instance.vehicles, instance.end_depots)]
    wanted = round(len(routes) * (1 - abs(x - 0.3) / 0.7))
    for route, request in zip(routes[:wanted], instance.requests):
        route[1:1] = request.pickup, request.dropoff
    return routes
"""


@pytest.mark.servers
def test_a_tuning_from_a_kill_to_the_report(store, tmp_path, cli):
    (tmp_path / "known.py").write_text(KNOWN_BEST)
    for seed, name in enumerate(("seen.txt", "unseen.txt")):
        cli("generate", "--vehicles", 8, "--requests", 8, "--seed", seed, "--out", name)
    tune = ["tune", "solver=custom", "solver._target_=known.solve", "+solver.x=interval(0,1)"]
    tune += ["+solver.idle=a,b", "instance=seen.txt", "test=unseen.txt", "gamma=0"]
    tune += ["seed=range(6)", "trials=16", "ray.num_cpus=1"]
    with started([*EADARP, *tune], tmp_path) as process:
        wait_until(lambda: len(logged_ids(store.database)) >= 10, process)
        process.send_signal(signal.SIGKILL)
    before = logged_ids(store.database)
    assert "Unfinished" in cli("report")[1]

    done = run(*tune)
    assert done.returncode == 0 and "x is out of bounds" in done.stderr, done.stderr
    assert "The tuned setting is better than the first trial." in done.stdout
    assert before < logged_ids(store.database)
    (tuned,) = specs("solver=tuned")
    assert abs(tuned.work.parameters["x"] - 0.3) < 0.05

    stored = {each.info.run_id for each in runs(store, None)}
    again = run(*tune)
    assert (again.returncode, again.stdout) == (0, done.stdout) and ", 0 new" in again.stderr
    assert {each.info.run_id for each in runs(store, None)} == stored

    for _ in range(2):  # the second report knows the first one's files
        status, output = cli("report")
        assert status == 0 and "is better than" in output, output
    (table,) = tmp_path.glob("outputs/report/*-importance.csv")
    assert list(csv.reader(table.read_text().splitlines()))[1][0] == "x"
    assert len(list(tmp_path.glob("outputs/report/tune-*.pdf"))) == 2
