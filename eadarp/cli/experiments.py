"""sweep, tune, report, rerun and ui."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from eadarp.cli.completion import complete_report, complete_study, complete_sweep, complete_tuning
from eadarp.cli.outputs import Force
from eadarp.errors import InputError, suggestion

TrackingUri = Annotated[
    str | None,
    Option(metavar="URI", help="[default: MLFLOW_TRACKING_URI, else sqlite:///outputs/mlflow.db]"),
]
ConfigDir = Annotated[
    Path | None,
    Option("--config-dir", "-cd", metavar="DIR", help="Your own configs, studies and solvers."),
]
ConfigName = Annotated[
    str, Option("--config-name", "-cn", metavar="NAME", help="The primary config.")
]


def _overrides(
    complete: Callable[..., list[str]], text: str = "In Hydra's override grammar."
) -> Any:
    return Argument(metavar="[KEY=VALUE]...", help=text, autocompletion=complete)


def sweep(
    overrides: Annotated[list[str] | None, _overrides(complete_sweep)] = None,
    multirun: Annotated[bool, Option("--multirun", "-m", help="Run every combination.")] = False,
    config_dir: ConfigDir = None,
    config_name: ConfigName = "sweep",
    cfg: Annotated[
        str | None,
        Option("--cfg", "-c", metavar="job|hydra|all", help="Print the config, and run nothing."),
    ] = None,
    resolve: Annotated[
        bool, Option("--resolve", help="With --cfg: resolve the interpolations.")
    ] = False,
    package: Annotated[
        str | None, Option("--package", "-p", metavar="KEY", help="With --cfg: only this key.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Count the missing runs and estimate their time.")
    ] = False,
) -> None:
    """Run solvers over a grid on Ray, and log each run to MLflow.

    The keys are instance, gamma, n_as, seed, solver, solver.*, travel_weight, excess_weight,
    what-if values such as fleet_size and plugs, study, experiment, tracking_uri, force,
    run_timeout, ray.address and ray.num_cpus. Runs that the store already has are skipped.

    Example: eadarp sweep -m gamma=0.1,0.4,0.7 'seed=range(50)'
    """
    from eadarp.experiments.config.command import SweepCommand

    command = SweepCommand(overrides or [], multirun, config_dir, config_name)
    if cfg is not None:
        from eadarp.experiments.config.expand import show_configs

        show_configs(command, cfg, package, resolve)
        return
    if resolve or package:
        raise InputError("--resolve and --package go with --cfg job")
    if dry_run:
        from eadarp.experiments.dry_run import show_plan

        show_plan(command)
        return
    from eadarp.experiments.sweep import run_sweep

    raise typer.Exit(run_sweep(command))


def tune(
    overrides: Annotated[list[str] | None, _overrides(complete_tuning)] = None,
    out: Annotated[Path, Option(metavar="FILE", help="The preset to write.")] = Path(
        "conf/solver/tuned.yaml"
    ),
    config_dir: ConfigDir = None,
    config_name: ConfigName = "sweep",
    multirun: Annotated[bool, Option("--multirun", "-m", hidden=True)] = True,  # as in a sweep
    force: Force = False,
) -> None:
    """Search for a solver's best setting, test it, and write it as a preset.

    It takes the keys of sweep. Intervals and lists on solver.* are searched, and the other keys
    make the training cases. Its own keys are test (instances that the search never sees), trials,
    objective, parallel_trials and search_seed. Runs that the store already has are not run again.

    Example: eadarp tune 'solver.theta_max=interval(0.3,3)' 'seed=range(10)' trials=20
    """
    from eadarp.experiments.config.command import SweepCommand
    from eadarp.experiments.tune import run_tuning

    command = SweepCommand(overrides or [], multirun, config_dir, config_name)
    raise typer.Exit(run_tuning(command, out, force))


def report(
    overrides: Annotated[
        list[str] | None,
        _overrides(complete_report, "study, experiment or tracking_uri, as in sweep."),
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="KEY", help="Also tabulate by this swept key.")
    ] = None,
    study: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="[default: all]", autocompletion=complete_study),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Only the runs with this value.")
    ] = None,
    metric: Annotated[
        list[str] | None, Option(metavar="NAME", help="Give paired differences in this metric.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="SETTING", help="For the differences, as in solver=da.")
    ] = None,
    all_versions: Annotated[
        bool, Option("--all-versions", help="Also list earlier versions of instances and solvers.")
    ] = False,
    experiment: Annotated[str, Option(metavar="NAME", help="In the store.")] = "eadarp",
    tracking_uri: TrackingUri = None,
    out: Annotated[Path, Option(metavar="DIR", help="For the files.")] = Path("outputs/report"),
    force: Force = False,
) -> None:
    """Turn logged runs into tables: terminal, CSV, Markdown, LaTeX and HTML.

    Example: eadarp report --by gamma
    """
    from eadarp.experiments.report.command import write_report
    from eadarp.experiments.report.sections import Question
    from eadarp.experiments.tracking.store import Store

    values = {
        "study": ",".join(study or []),
        "experiment": experiment,
        "tracking_uri": tracking_uri,
    }
    for override in overrides or []:
        key, equals, value = override.partition("=")
        if key not in values or not equals:
            raise InputError(f"unknown argument {override!r}. {suggestion(key, values)}")
        values[key] = value
    studies = [name for name in str(values["study"]).split(",") if name]
    store = Store.at(values["tracking_uri"])
    question = Question(studies, by or [], where or [], metric or [], baseline, all_versions)
    write_report(store, str(values["experiment"]), question, out, force)


def rerun(
    run_id: Annotated[str, Argument(metavar="RUN_ID", help="Of a run, or of its cell.")],
    tracking_uri: TrackingUri = None,
    instance: Annotated[
        str | None, Option(metavar="PATH", help="Where the instance is, if it has moved.")
    ] = None,
) -> None:
    """Solve a logged run again, and name what has changed since.

    The exit status is 0 if the costs are equal, and 1 if not. Nothing is logged.

    Example: eadarp rerun 3f2a9c0e5b7d4e1f8a6b2c4d9e0f1a3b
    """
    from eadarp.experiments import rerun as again
    from eadarp.experiments.tracking.store import Store

    raise typer.Exit(again.rerun(Store.at(tracking_uri), run_id, instance))


def ui(
    experiment: Annotated[str | None, Option(metavar="NAME", help="[default: the newest]")] = None,
    tracking_uri: TrackingUri = None,
    port: Annotated[int, Option(min=1, max=65535, help="On 127.0.0.1.")] = 5000,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Open the store in MLflow's web interface.

    Example: eadarp ui --port 5001
    """
    from eadarp.experiments.tracking.store import Store
    from eadarp.experiments.tracking.ui import serve

    raise typer.Exit(serve(Store.at(tracking_uri), experiment, port, browser))
