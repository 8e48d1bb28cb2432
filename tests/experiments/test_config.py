import shutil

import grimp
import pytest

from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.composer import Composer
from eadarp.experiments.config.expand import expand
from eadarp.experiments.running import code
from eadarp.solvers import PARAMETERS
from tests.experiments.stores import specs
from tests.processes import free_port


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gama=0.1", "Did you mean 'gamma'"),
        ("solver.thetamax=1", "Did you mean 'solver.theta_max'"),
        ("solver=lns solver.theta_max=1", "unknown key"),
        ("solver=tabu", "unknown solver"),
        ("study=nothing", "unknown study"),
        ("instance=a2-17", "unknown instance"),
        ("-m gamma=0.5,1.5", "gamma must be a number from 0 to 1"),
        ("n_as=0", "n_as"),
        ("seed=-1", "seed must be"),
        ("solver.relocate=3", "true or false"),
        ("-m seed=range(0)", "empty"),
        ("-m instance=glob(z*)", "empty"),
        ("-m seed=range(100000000000)", "limit"),
        ("gamma=0.1,0.4", "Add -m"),
        ("-m experiment=choice(a,b)", "one value"),
        ("fleet_size=3", "scenario folders only"),
        ("run_timeout=0", "run_timeout"),
        ("-m solver=da,lns experiment=${{solver.name}}", "one value"),
        ("solver.n_imp=${{nothing}}", "'nothing' not found"),
        ("+gama=0.1", "Did you mean 'gamma'"),
        ("--resolve", "--cfg"),
        ("--config-name mine", "--config-dir"),
        ("ray.address=http://127.0.0.1:{port}", "ray job submit"),
        ("tracking_uri=postgresql://me:secret@127.0.0.1:{port}/runs", "cannot reach"),
        ("gamma", "key=value"),
        ("ray.address=127.0.0.1:{port}", "cannot reach the Ray cluster"),
        ("tracking_uri=http://me:secret@127.0.0.1:{port}", "cannot reach the tracking server"),
    ],
)
def test_refusals_come_before_anything_starts(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, output = cli("sweep", *arguments.format(port=free_port()).split())
    assert status == 2 and message in output and "secret" not in output
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("solver", PARAMETERS)
def test_config_files_repeat_the_solvers_defaults(solver):
    (config,) = expand(SweepCommand([f"solver={solver}"])).configs
    assert config.values["solver"].keys() - {"name"} == PARAMETERS[solver]().values().keys()
    assert specs(f"solver={solver}")[0].work.parameters == PARAMETERS[solver]().values()


@pytest.mark.slow
def test_each_study_has_its_size():
    sweeps = {name: expand(SweepCommand([f"study={name}"])) for name in Composer().choices("study")}
    assert {
        name: (len(each.configs), len(each.configs[0].seeds)) for name, each in sweeps.items()
    } == {
        "main_a": (42, 50),
        "plugs": (96, 1),
        "main_u": (42, 50),
        "main_r": (30, 50),
        "theta_max": (294, 10),
        "operators": (294, 10),
        "iterations": (42, 10),
        "n_as": (456, 10),
        "fragments": (38, 1),
        "weights": (84, 10),
        "notice": (280, 5),
        "taper": (192, 3),
    }
    assert len(specs("study=operators", "instance=demo", "gamma=0.1")) == 7


@pytest.mark.slow
def test_a_parameter_goes_to_the_solvers_that_have_it():
    cells = specs("solver=da,lns", "solver.theta_max=1,2", "solver.time_limit=3")
    assert [(each.solver, each.work.parameters["time_limit"]) for each in cells] == [
        ("da", 3),
        ("da", 3),
        ("lns", 3),
    ]


@pytest.mark.slow
def test_identity_follows_content_and_settings_but_not_spelling(cli, tmp_path):
    first, copy = tmp_path / "première (1).txt", tmp_path / "copy.txt"
    cli("generate", "--out", first)
    shutil.copy(first, copy)

    def key(path, *overrides):
        return specs(f"instance={path}", *overrides)[0].key

    original = key(first)
    assert key(copy, "gamma=0.1", "n_as=1.0", "solver.iterations=1e4", "experiment=x") == original
    changes = ("gamma=0.2", "n_as=inf", "excess_weight=1", "solver.exchange=false", "solver=lns")
    assert len({original, *(key(first, change) for change in changes)}) == 6
    cli("generate", "--seed", 1, "--out", first)
    assert key(first) != original


def test_identity_follows_the_solvers_own_code(tmp_path, monkeypatch):
    package = shutil.copytree(code.PACKAGE, tmp_path / "eadarp")
    monkeypatch.setattr(code, "PACKAGE", package)
    version = code.code_version.__wrapped__
    before = {solver: version(solver) for solver in PARAMETERS}
    for file, affected in (
        ("solvers/lns/ruin.py", {"lns", "exact", "live"}),
        ("routing/state.py", set(before)),
    ):
        (package / file).write_text("")
        assert {solver for solver in before if version(solver) != before[solver]} == affected


@pytest.mark.parametrize("solver", PARAMETERS)
def test_every_module_that_a_search_uses_is_in_its_identity(solver):
    graph = grimp.build_graph("eadarp", cache_dir=None)
    used = graph.find_upstream_modules(f"eadarp.solvers.{solver}.search")
    layers = ("model", "checker", "jit", "routing", "solvers")
    # Each solver's defaults are imported for their table, and a run's own are in its key.
    deciding = {name for name in used if name.split(".")[1] in layers and "parameters" not in name}
    files = (path.relative_to(code.PACKAGE.parent) for path in code.deciding_sources(solver))
    hashed = {".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in files}
    assert deciding and not deciding - hashed


@pytest.mark.slow
def test_the_timeout_follows_the_time_limit_and_is_no_part_of_the_identity():
    (plain,), (given,) = specs("solver.time_limit=5"), specs("solver.time_limit=5", "run_timeout=9")
    assert (plain.work.timeout, given.work.timeout, plain.key) == (70, 9, given.key)
    assert specs()[0].work.timeout == float("inf")


@pytest.mark.parametrize("name", ["v1.2", "1.10", "007", "été"])
def test_a_studys_name_is_taken_as_typed(name, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / f"{name}.yaml").write_text("overrides: ['seed=0,1']")
    assert expand(SweepCommand([f"study={name}"], config_dir=tmp_path)).study == name
