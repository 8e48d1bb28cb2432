"""The reference defines each key, column and flag of the code once, and no others.

A name is defined by standing in the first cell of a table's row. Where it applies too, it stands
there as a link to that definition. Flags stand beside their commands, whose help explains them.
"""

import pytest
import typer.main
import yaml

from eadarp.cli import app
from eadarp.cli.completion import TUNING_KEYS
from eadarp.experiments.config.composer import dotted_keys
from eadarp.formats.scenario.schema import ENDS, SETTINGS, TABLES
from eadarp.formats.settings_names import INSTANCE_SETTINGS
from eadarp.formats.timetable import COLUMNS
from eadarp.solvers import PARAMETERS
from eadarp.solvers.own.parameters import CPUS
from tests.docs.pages import PAGES, ROOT, anchor, rows

KINDS = ("Key", "Column", "Parameter")
REFERENCE = [
    f"docs/{name}.md" for name in ("scenario", "sweeps", "tuning", "solvers", "outputs", "formats")
]
SCENARIO, SWEEPS, TUNING, SOLVERS, OUTPUTS, _ = REFERENCE
COMMANDS = "docs/commands.md"


def rows_under(page, heading):
    return [row for row in rows(page) if heading in row.under and row.kind in KINDS]


def listed(page, heading):
    """The names that the section defines or links to, with any repeats."""
    return sorted(name for row in rows_under(page, heading) for name in (*row.defined, *row.linked))


def defined(page, heading):
    return [name for row in rows_under(page, heading) for name in row.defined]


def config_keys(file):
    return set(dotted_keys(yaml.safe_load((ROOT / "conf" / file).read_text())))


def test_settings():
    assert sorted(defined(SCENARIO, "settings.yaml")) == sorted(SETTINGS.columns)


@pytest.mark.parametrize("table", TABLES)
def test_a_scenarios_columns(table):
    spec, heading = TABLES[table], f"{table}.csv"
    of_places = defined(SCENARIO, "Places")
    names = listed(SCENARIO, heading)
    if table == "requests":
        at_both_ends = [end + name for name in names if name in of_places for end in ENDS]
        names = [name for name in names if name not in of_places] + at_both_ends
    assert sorted(names) == sorted(spec.columns)
    assert set(defined(SCENARIO, heading)).isdisjoint({*SETTINGS.columns, *of_places})


@pytest.mark.parametrize("table", COLUMNS)
def test_an_exports_columns(table):
    assert listed(OUTPUTS, f"{table}.csv") == sorted(COLUMNS[table])


def test_config_keys():
    keys = (config_keys("sweep.yaml") - {"defaults", "ray"}) | {"solver", "study"}
    assert listed(SWEEPS, "Keys") == sorted(keys - set(INSTANCE_SETTINGS))
    assert listed(SCENARIO, "What-if values") == sorted(INSTANCE_SETTINGS)
    assert set(defined(SCENARIO, "What-if values")).isdisjoint(SETTINGS.columns)
    assert listed(TUNING, "Keys") == sorted(TUNING_KEYS)


@pytest.mark.parametrize("solver", PARAMETERS)
def test_a_solvers_parameters(solver):
    names = listed(SOLVERS, solver)
    if "time_limit" not in names:  # it is explained for all of them together
        names.append("time_limit")
    assert sorted(names) == sorted(PARAMETERS[solver]().values())


def test_the_parameters_of_a_users_solver():
    keys = config_keys("solver/custom.yaml") | config_keys("solver/command.yaml") | {CPUS}
    assert listed(SOLVERS, "custom and command") == sorted(keys - {"name"})


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def flags(command):
    return sorted(
        flag
        for option in command.params
        if option.param_type_name == "option" and not option.hidden
        for flag in (*option.opts, *option.secondary_opts)
    )


def test_commands_and_flags():
    main = typer.main.get_command(app)
    shown = [
        (" ".join(filter(str.islower, row.defined[0].split()[1:])), sorted(row.last))
        for row in rows(COMMANDS)
        if row.kind == "Command"
    ]
    assert sorted(shown) == sorted(
        (name, flags(command)) for name, command in [("", main), *commands(main)]
    )


def test_a_linked_name_leads_to_its_definition():
    for name, link in (each for row in rows(SCENARIO) for each in row.linked.items()):
        there = (row for row in rows(SCENARIO) if link[1:] in map(anchor, row.under))
        assert any(name in row.defined for row in there), f"{name} is not at {link}"


def test_no_other_page_defines_anything():
    others = (page for page in PAGES if page not in REFERENCE)
    definitions = [
        (page, row.defined) for page in others for row in rows(page) if row.kind in KINDS
    ]
    assert [each for each in definitions if each[1]] == []
