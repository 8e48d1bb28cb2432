"""Configs from the user's own folder, against what Hydra itself composes."""

import itertools
import random

import pytest
import yaml
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.paths import config_folder
from tests.experiments.stores import specs

FILES = {
    "mine": "defaults: [sweep, _self_, reserve: low]\nbudget: 3\nsolver: {iterations: '${budget}'}",
    "other": "defaults: [sweep, _self_, override solver: lns]\nn_as: 2\nexperiment: on-${n_as}",
    "solver/quick": "defaults: [lns]\nstagnation: 1${seed}\ntime_limit: ${..travel_weight}",
    "solver/long": "defaults: [da, _self_]\nn_imp: ${.theta_red}",
    "reserve/low": "# @package _global_\ngamma: 0.1",
    "reserve/high": "# @package _global_\ngamma: 0.7\nexcess_weight: ${gamma}",
}
FROM_ENV = "'${oc.decode:${oc.env:WEIGHT}}'"
# Per key, ways to write some values: the sweep, and the single overrides that it stands for.
CHOICES = {
    "solver": [("quick", ["quick"]), ("long,lns", ["long", "lns"]), ("glob(e*)", ["exact"])],
    "gamma": [
        ("0.4", ["0.4"]),
        ("null,[0.1,0.2]", ["null", "[0.1,0.2]"]),
        ("${n_as}", ["${n_as}"]),
    ],
    "seed": [("7", ["7"]), ("range(2)", ["0", "1"]), ("sort(5,3)", ["3", "5"])],
    "n_as": [("inf", ["inf"]), ("range(1,3)", ["1", "2"]), ("int(2.0)", ["2"])],
    "solver.iterations": [("${seed}", ["${seed}"]), ("choice(1,1e3)", ["1", "1e3"])],
    "++solver.time_limit": [("2", ["2"]), ("${oc.select:seed,9}", ["${oc.select:seed,9}"])],
    "travel_weight": [(FROM_ENV, [FROM_ENV])],
    "instance": [
        ("sort(b,a)", ["a", "b"]),
        ("a,'b,c'", ["a", "'b,c'"]),
        ("x/${seed}", ["x/${seed}"]),
    ],
    "ray": [("{num_cpus:1}", ["{num_cpus:1}"])],
}


@pytest.fixture
def folder(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / f"{name}.yaml").write_text(text)
        return tmp_path

    return write


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize(
    "case", [*range(2), *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 20))]
)
def test_every_run_has_the_config_that_hydra_composes(folder, monkeypatch, case):
    monkeypatch.setenv("WEIGHT", "0.5")
    rng, home = random.Random(case), folder(FILES)
    name = rng.choice(["sweep", "mine", "other"])
    choices = CHOICES | ({"reserve": [("glob(*)", ["high", "low"])]} if name == "mine" else {})
    keys = [key for key in rng.sample(list(choices), 4) if (name, key) != ("other", "n_as")]
    chosen = {key: rng.choice(choices[key]) for key in keys}
    sweep = expand(
        SweepCommand([f"{key}={text}" for key, (text, _) in chosen.items()], True, home, name)
    )
    ours = [config.values | {"seed": seed} for config in sweep.configs for seed in config.seeds]

    theirs = []
    primary, other = (config_folder(), home) if name == "sweep" else (home, config_folder())
    with initialize_config_dir(str(primary), version_base="1.3"):
        for values in itertools.product(*(singles for _, singles in chosen.values())):
            overrides = [f"{key}={value}" for key, value in zip(keys, values, strict=True)]
            config = compose(name, [*overrides, f"hydra.searchpath=['file://{other}']"])
            theirs.append(OmegaConf.to_container(config, resolve=True))
    assert sorted(map(yaml.safe_dump, ours)) == sorted(map(yaml.safe_dump, theirs))


def test_seeds_share_a_config_unless_a_value_refers_to_them():
    assert (
        len(expand(SweepCommand(["seed=range(5000)", "solver.n_imp=${.theta_red}"], True)).configs)
        == 1
    )
    cells = specs("seed=7,8", "solver.n_imp=${seed}")
    assert [(each.seeds, each.work.parameters["n_imp"]) for each in cells] == [([7], 7), ([8], 8)]
    assert yaml.safe_load(cells[0].provenance["config"])["solver"]["n_imp"] == 7


@pytest.mark.parametrize(
    ("text", "gammas"),
    [
        ("range(0.1,0.8,0.1)", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("sort(range(0.5,0.8,0.1),reverse=true)", [0.7, 0.6, 0.5]),
        ("range(0.7,0,-0.3)", [0.7, 0.4, 0.1]),
    ],
)
def test_ranges_hit_the_decimals(text, gammas):
    assert [each.config["gamma"] for each in specs(f"gamma={text}")] == gammas


def test_names_and_paths_need_no_quotes():
    for text, names in {"é (1),1e3": ["é (1)", "1e3"], "a=b": ["a=b"], "true": ["true"]}.items():
        configs = expand(SweepCommand([f"instance={text}", "experiment=a,b"], True)).configs
        assert [(each.values["instance"], each.values["experiment"]) for each in configs] == [
            (name, "a,b") for name in names
        ]


@pytest.mark.slow
def test_studies_and_sweeper_params_of_ones_own(folder):
    home = folder(
        {
            "study/lists": "overrides: ['gamma=0.1,0.4', seed=range(3)]\n"
            "variants: [[solver=lns, gamma=0.2], [seed=9]]",
            "study/global": "# @package _global_\ndefaults: [override /solver: exact]\n"
            "hydra: {sweeper: {params: {n_as: '1,2'}}}",
            "bare": "defaults: [solver: lns, study: lists]",
        }
    )

    def cells(*overrides, name="sweep"):
        sweep = expand(SweepCommand(overrides, False, home, name))
        made = build_cells(sweep.configs)
        return sweep.study, [
            (c.solver, c.instance.gamma[0], c.instance.n_as, c.seeds) for c in made
        ]

    assert cells("study=lists") == (
        "lists",
        [("lns", 0.2, 1, [0, 1, 2]), ("da", 0.1, 1, [9]), ("da", 0.4, 1, [9])],
    )
    assert cells("+study=global") == ("global", [("exact", 0.1, 1, [0]), ("exact", 0.1, 2, [0])])
    assert cells("gamma=0.2", name="bare") == ("lists", [("lns", 0.2, 1, [0, 1, 2, 9])])
    assert cells("study=null", "+solver.stagnation=5", name="bare") == (
        "sweep",
        [("lns", 0.1, 1, [0])],
    )


@pytest.mark.slow
def test_cfg_prints_and_runs_nothing(folder, cli, monkeypatch):
    monkeypatch.chdir(home := folder(FILES))
    own = ["sweep", "--config-dir", ".", "--config-name", "mine", "--cfg", "job"]
    assert yaml.safe_load(cli(*own)[1])["solver"]["iterations"] == "${budget}"
    assert yaml.safe_load(cli(*own, "--resolve", "budget=8")[1])["solver"]["iterations"] == 8
    assert cli(*own, "-p", "gamma", "-m", "reserve=low,high")[1] == "0.1\n---\n0.7\n"
    assert "searchpath" in cli("sweep", "--cfg", "hydra")[1]
    assert "name: n_as" in cli("sweep", "--cfg", "job", "study=n_as")[1]
    assert not (home / "outputs").exists()


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("mine", "defaults: [sweep\ngamma: 1", "line 2"),
        ("mine", "- 1", "key: value"),
        ("mine", "defaults: sweep", "must be a list"),
        ("mine", "defaults: [swep]", "swep"),
        ("mine", "defaults: [mine]", "itself"),
        ("mine", "defaults: [sweep, solver: lns]", "override solver"),
        ("mine", "defaults: [sweep, override solver: tabu]", "tabu"),
        ("mine", "gama: 0.5", "Did you mean 'gamma'"),
        ("mine", "gamma: 7", "from 0 to 1"),
        ("mine", "gamma: ${nothing}", "nothing"),
        ("mine", "seed: [1, 2]", "seed must be"),
        ("mine", "instance: nowhere", "unknown instance"),
        ("mine", "ray: 4", "num_cpus"),
        ("mine", "ray: {num_cpu: 4}", "ray.num_cpus"),
        ("mine", "force: maybe", "true or false"),
        ("mine", "solver: lns", "defaults list"),
        ("mine", "study: main_a", "defaults list"),
        ("study/x", "overides: []", "Did you mean 'overrides'"),
        ("study/x", "overrides: {gamma: 1}", "must be a list"),
        ("study/x", "variants: [gamma=1]", "list of lists"),
        ("study/x", "overrides: [gama=1]", "Did you mean 'gamma'"),
        ("study/x", "overrides: [gamma=2]", "from 0 to 1"),
        ("study/x", "overrides: ['gamma=(']", "cannot read"),
        ("solver/x", "name: lns\nstagnate: 3", "Did you mean 'stagnation'"),
        ("solver/x", "name: da\nn_imp: many", "n_imp must be"),
        ("solver/x", "time_limit: 3", "unknown solver"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(folder, cli, monkeypatch, file, text, cause):
    monkeypatch.chdir(folder({file: text}))
    choice = ["-cn", file] if file == "mine" else [file.replace("/", "=")]
    status, output = cli("sweep", "-cd", ".", *choice)
    assert status == 2 and f"{file}.yaml" in output and cause in output
