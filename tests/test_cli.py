import csv
import json
import signal
import subprocess
import sys

import pytest

import eadarp
from tests.formats.test_scenario import edit
from tests.processes import EADARP, started, wait_until

COMMANDS = ["solve", "check", "plot", "init", "generate", "sweep", "report", "ui", "data"]


@pytest.mark.parametrize("command", ["", *COMMANDS, "data fetch", "data import", "data list"])
def test_help_has_an_example(cli, command):
    status, output = cli(*command.split(), "--help")
    assert status == 0 and f"Example: eadarp {command}" in output


@pytest.mark.slow
def test_imports_stay_light_and_the_checker_stays_apart():
    def loaded(statement):
        code = f"{statement}; import sys; print(*sys.modules)"
        return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())

    assert "numpy" not in loaded("import eadarp.cli")
    assert not loaded("import eadarp.checker") & {"eadarp.routing", "eadarp.solvers"}
    heavy = {"ray", "mlflow", "hydra", "matplotlib"}
    assert not loaded("import eadarp; eadarp.read('demo'); import eadarp.solvers.builtin") & heavy


def test_solve_then_check(cli, tmp_path):
    path = tmp_path / "new" / "plan.json"
    status, output = cli("solve", "demo", "--gamma", 0.4, "--n-as", "inf", "--out", path)
    plan = json.loads(path.read_text())
    assert status == 0 and f"cost {plan['cost']:.2f}" in output
    assert (plan["format_version"], plan["feasible"], plan["unserved"]) == (4, True, [])
    assert plan["settings"].items() >= {"gamma": 0.4, "n_as": "inf", "solver": "lns"}.items()
    assert list(plan["routes"][0]["stops"][0]) == [
        "node",
        "start",
        "charge_time",
        "battery",
        "load",
    ]
    assert cli("check", "demo", path)[0] == 0
    status, output = cli("check", "demo", path, "--gamma", 0.99)
    assert status == 1 and "battery reserve: vehicle 1, stop" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.txt", "missing.txt: no such file"),
        ("solve demo --gamma 2", "gamma must be"),
        ("solve demo --gamma nan", "gamma must be"),
        ("solve demo --n-as many", "n_as must be"),
        ("solve demo --solver tabu", "unknown solver"),
        ("solve demo --iterations -1", "iterations must be"),
        ("solve demo --set stagnaton=3", "Did you mean 'stagnation'"),
        ("solve demo --out .", "is a folder"),
        ("solve .", "has no settings.yaml"),
        ("check demo missing.json", "missing.json: No such file"),
        ("generate --requests 0", "requests must be"),
        ("report", "Run a sweep first"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, output = cli(*arguments.split())
    assert status == 2 and message in output and output.count("\n") == 1


def test_init_overwrites_nothing(cli, scenario):
    (scenario / "requests.csv").write_text("mine")
    assert cli("init", scenario)[0] == 2
    assert (scenario / "requests.csv").read_text() == "mine"


@pytest.mark.slow
def test_a_partial_plan_says_why_and_names_stay_text(cli, scenario, tmp_path):
    edit(scenario, "vehicles.csv", "Shuttle 1", "_[red]$\\bad{$")
    edit(scenario, "requests.csv", "Library", "=1+1")
    with (scenario / "requests.csv").open("a") as file:
        file.write(
            "Choir,46.22,7.34,46.23,7.35,9:00,9:15,,,9,\n"
            "Dawn,46.22,7.34,46.23,7.35,5:00,5:15,,,1,\n"
            "Rush,46.22,7.34,46.25,7.39,9:00,9:15,,,1,2 min\n"
            "Far,46.22,7.34,46.47,7.35,7:00,9:00,,,1,\n"
            + "".join(f"Team {n},46.22,7.34,46.25,7.39,12:25,12:26,,,4,\n" for n in range(3))
        )
    plan, out = tmp_path / "plan.json", tmp_path / "out"
    status, output = cli(
        "solve", scenario, "--set", "battery_capacity=9", "--out", plan, "--export", out
    )
    assert status == 1 and "_[red]$\\bad{$" in output

    with (out / "rides.csv").open(encoding="utf-8-sig") as file:
        rides = {row["request"]: row for row in csv.DictReader(file)}
    causes = {
        name: row["cause"].split(":")[0] for name, row in rides.items() if row["served"] == "no"
    }
    assert {name: causes[name] for name in ("Choir", "Dawn", "Rush", "Far")} == {
        "Choir": "party too large",
        "Dawn": "window unreachable",
        "Rush": "ride limit too short",
        "Far": "out of range",
    }
    assert "did not fit with the others" in {causes.get(f"Team {n}") for n in range(3)}
    assert "'=1+1" in rides and "07:00:00" <= rides["Early shift"]["pickup"] <= "07:15:00"
    assert rides["School run hill"]["shares_with"] == "School run east"
    line = json.loads((out / "routes.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"][0] == [7.348, 46.224]

    status, output = cli("check", scenario, plan)
    assert status == 3 and "incomplete" in output
    assert cli("plot", scenario, plan, "--out", tmp_path / "plan.svg")[0] == 0
    assert "_[red]$\\bad{$" in (tmp_path / "plan.svg").read_text()


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_plan(tmp_path):
    command = [*EADARP, "solve", "demo", "--time-limit", 3000, "--out", "plan.json"]
    with started(command, tmp_path) as process:
        wait_until(lambda: "best cost" in process.log.read_text(), process)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
        assert "interrupted" in process.log.read_text()
    assert json.loads((tmp_path / "plan.json").read_text())["feasible"]


def test_check_tells_an_incomplete_plan_from_an_invalid_one(cli, tmp_path):
    whole = [route.nodes for route in eadarp.solve("demo", iterations=300).routes]
    empty = [[nodes[0], nodes[-1]] for nodes in whole]
    backwards = [[nodes[0], *nodes[-2:0:-1], nodes[-1]] for nodes in whole]
    path = tmp_path / "routes.json"
    for routes, status, code in (
        (whole, "valid", 0),
        (empty, "incomplete", 3),
        (backwards, "invalid", 1),
    ):
        path.write_text(json.dumps(routes))
        assert (eadarp.check("demo", routes).status, cli("check", "demo", path)[0]) == (
            status,
            code,
        )


def test_set_does_not_take_the_arguments_of_solve(cli):
    status, output = cli("solve", "demo", "--set", "late=3")
    assert status == 2 and "--set cannot give late" in output
