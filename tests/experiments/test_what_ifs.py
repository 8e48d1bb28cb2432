"""What-if values and the dates of an export, from Hydra through the store to the report."""

import re
from pathlib import Path

import pytest

from tests.experiments.stores import log, runs, specs, sweep_with
from tests.experiments.test_service_report import read_rows

QUICK = "solver.iterations=200"


@pytest.fixture
def export(scenario):
    """Three days with no close to their pickup windows. The last repeats the first."""
    header, *rows = (scenario / "requests.csv").read_text(encoding="utf-8-sig").splitlines()
    days = {"2027-03-01": rows[:6], "2027-03-02": rows[6:10], "2027-03-08": rows[:6]}
    lines = [f"{date},{row}" for date, own in days.items() for row in own]
    text = re.sub(r"(\d:\d\d),\d+:\d\d,,,", r"\1,,,,", "\n".join([f"date,{header}", *lines]))
    (scenario / "requests.csv").write_text(text)
    return scenario


def solved(store, *overrides):
    for spec in specs(QUICK, *overrides):
        log(store, spec, 0)


def reported(cli, *flags):
    status, output = cli("report", *flags)
    assert status == 0, output
    return " ".join(output.split())


@pytest.mark.slow
def test_each_date_is_a_day_of_its_own(store, export, cli):
    dates = "date=2027-03-01,2027-03-02,2027-03-08"
    assert [spec.instance.n_requests for spec in specs(f"instance={export}", dates)] == [6, 4, 6]
    solved(store, f"instance={export}", dates)
    assert "0 to do" in cli("sweep", "-m", "--dry-run", QUICK, f"instance={export}", dates)[1]
    assert "Left out" not in reported(cli, "--by", "date")
    names = [row["Instance"] for row in read_rows(Path("outputs/report/sweep-results.csv"))]
    assert names == ["day 2027-03-01", "day 2027-03-02", "day 2027-03-08", "Average"]

    reported(cli, "--where", "date=2027-03-02")
    (row,) = read_rows(Path("outputs/report/runs.csv"))
    requests = export / "requests.csv"
    requests.write_text(requests.read_text().rpartition("\n")[0])  # a trip of the last day
    assert row["date"] == "2027-03-02" and "Nothing differs" in cli("rerun", row["run_id"])[1]
    solved(store, f"instance={export}", dates)
    assert "1 run with an earlier version of the instance (day 2027-03-08)" in reported(cli)


@pytest.mark.slow
def test_drawn_days_are_pairs_until_their_tables_are_edited(store, scenario, cli):
    def figures(spec, _):
        settings = spec.instance.settings()
        return {"cost": 10 + settings["fleet_size"] * (1 + settings["demand_seed"])}

    keys = f"instance={scenario}", "fleet_size=2,3", "seed=0,1"
    sweep_with(store, [*keys, "demand_seed=0,1,2"], figures)
    assert "+2 on average over 3 instances" in reported(cli, "--baseline", "fleet_size=2")
    assert reported(cli).count("the least tried") == 1
    requests = scenario / "requests.csv"
    requests.write_text(requests.read_text().strip().rpartition("\n")[0])
    sweep_with(store, [*keys, "demand_seed=0"], figures)
    assert "Left out: 12 runs" in reported(cli)


@pytest.mark.slow
def test_an_open_window_goes_through_the_store(store, export, cli, tmp_path):
    solved(store, f"instance={export}", "date=2027-03-01", "max_wait_minutes=5,inf")
    by_wait = {run.data.params["max_wait_minutes"]: run for run in runs(store)}
    assert len({run.data.tags["eadarp.problem"] for run in runs(store, "cell")}) == 2
    output = reported(cli, "--baseline", "max_wait_minutes=inf")
    assert "max_wait_minutes=5 against max_wait_minutes=inf" in output
    assert ">waits of any number of minutes<" in Path("outputs/report/report.html").read_text()
    assert "Nothing differs" in cli("rerun", by_wait["inf"].info.run_id)[1]
    for config in tmp_path.rglob("config.yaml"):  # the params then serve
        config.unlink()
    assert "Nothing differs" in cli("rerun", by_wait["inf"].info.run_id)[1]


@pytest.mark.slow
def test_a_value_that_the_day_has_anyway_keeps_its_place(store, scenario, cli):
    for keys in ([], ["fleet_size=1,2,3"]):  # it has two vehicles
        solved(store, f"instance={scenario}", "solver=lns", *keys)
    assert "2 vehicles: the least tried" in reported(cli)


@pytest.mark.slow
def test_a_problem_is_one_case_however_it_comes_about(store, export, cli):
    keys = "solver=da,lns", "date=2027-03-01,2027-03-02,2027-03-08", "fleet_size=null,2"
    figures = {"da": {"cost": 2}, "lns": {"cost": 1}}
    assert sweep_with(store, [f"instance={export}", *keys], lambda s, _: figures[s.solver]) == 12
    assert "wins 2 of 2 cases" in reported(cli)


@pytest.mark.slow
def test_an_edit_that_a_what_if_value_hides_leaves_one_day(store, scenario, cli):
    vehicles = scenario / "vehicles.csv"
    for solvers in ("da", "da,lns"):
        keys = f"instance={scenario}", "fleet_size=1", f"solver={solvers}"
        sweep_with(store, keys, lambda *_: {"cost": 1})
        vehicles.write_text(vehicles.read_text().replace("Shuttle 2,Yard,4", "Shuttle 2,Yard,6"))
    assert "the same on every case" in reported(cli)
