"""The reference defines each key, column and flag of the code once, and no others.

A name is defined by standing in the first cell of a table's row. Where it applies too, it stands
there as a link to that definition.
"""

from collections import Counter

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

KINDS = ("Key", "Column", "Parameter", "Flag")
REFERENCE = [
    f"docs/{name}.md" for name in ("commands", "scenario", "keys", "solvers", "outputs", "formats")
]
COMMANDS, SCENARIO, KEYS, SOLVERS, OUTPUTS, _ = REFERENCE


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
    assert listed(KEYS, "Sweeps") == sorted(keys - set(INSTANCE_SETTINGS))
    assert listed(KEYS, "What-if values") == sorted(INSTANCE_SETTINGS)
    assert set(defined(KEYS, "What-if values")).isdisjoint(SETTINGS.columns)
    assert listed(KEYS, "Tunings") == sorted(TUNING_KEYS)


@pytest.mark.parametrize("solver", PARAMETERS)
def test_a_solvers_parameters(solver):
    names = listed(SOLVERS, solver) + listed(KEYS, solver)
    if "time_limit" not in names:  # it is explained for all of them together
        names.append("time_limit")
    assert sorted(names) == sorted(PARAMETERS[solver]().values())


def test_the_parameters_of_a_users_solver():
    keys = config_keys("solver/custom.yaml") | config_keys("solver/command.yaml") | {CPUS}
    assert listed(KEYS, "custom and command") == sorted(keys - {"name"})


def commands(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def test_commands_and_flags():
    main = typer.main.get_command(app)
    by_name = dict(commands(main))
    usages = [row.defined[0] for row in rows(COMMANDS) if row.under == ["Commands and flags"]]
    shown = [" ".join(filter(str.islower, usage.split()[1:])) for usage in usages]
    assert sorted(shown) == sorted(by_name)
    flags = Counter(
        (name, flag)
        for name, command in {"eadarp": main, **by_name}.items()
        for option in command.params
        if option.param_type_name == "option" and not option.hidden
        for flag in (*option.opts, *option.secondary_opts)
    )
    assert flags == Counter(
        (name, usage.split()[0])
        for row in rows_under(COMMANDS, "Flags")
        for usage in row.defined
        for name in row.beside
    )


def test_a_linked_name_leads_to_its_definition():
    for page in (SCENARIO, KEYS):
        for name, link in (each for row in rows(page) for each in row.linked.items()):
            file, _, heading = link.partition("#")
            target = f"docs/{file}" if file else page
            there = (row for row in rows(target) if heading in map(anchor, row.under))
            assert any(name in row.defined for row in there), f"{page}: {name} is not at {link}"


def test_no_other_page_defines_anything():
    others = (page for page in PAGES if page not in REFERENCE)
    definitions = [
        (page, row.defined) for page in others for row in rows(page) if row.kind in KINDS
    ]
    assert [each for each in definitions if each[1]] == []
