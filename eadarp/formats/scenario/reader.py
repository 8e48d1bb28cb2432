"""The steps from a folder or a workbook to an instance."""

import codecs
import difflib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from eadarp.errors import InputError
from eadarp.formats.files import WESTERN
from eadarp.formats.grid.cells import Grid
from eadarp.formats.grid.csv_file import CsvFile
from eadarp.formats.scenario.build.demand import drawn_day
from eadarp.formats.scenario.build.in_service import in_service
from eadarp.formats.scenario.build.instance import Scenario, build_instance
from eadarp.formats.scenario.build.needs import (
    ask_about_connectors,
    ask_about_unknown_needs,
    count_connectors_as_needs,
)
from eadarp.formats.scenario.build.party import ask_whether_companions_count
from eadarp.formats.scenario.build.riders import with_riders_trips
from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.build.trips import read_trips, says_it_is_no_return
from eadarp.formats.scenario.changes import Changes
from eadarp.formats.scenario.schema import TABLES
from eadarp.formats.scenario.sources import find_sources, is_json
from eadarp.formats.scenario.tables.questions import Question, Questions
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.tables.settings import read_settings
from eadarp.formats.scenario.tables.table_reader import read_table
from eadarp.formats.scenario.travel.matrix_reader import read_matrix
from eadarp.formats.scenario.values.clocks import ClockSpan
from eadarp.formats.scenario.values.dates import Date, parse_date
from eadarp.formats.scenario.vocabulary import MISSPELT_LIKENESS, key_of
from eadarp.formats.values import shorten
from eadarp.model.clock import DAY
from eadarp.model.instance import Instance


def read_scenario(path: Path, changes: Changes, may_be_empty: bool = False) -> Instance:
    """`may_be_empty` is for a day that has begun, from which rows may have been deleted."""
    sources, questions = find_sources(path), Questions()
    with questions.refusing():
        settings = read_settings(sources["settings"], questions)
        questions.refuse_if_any()
        day = ServiceDay(settings, _chosen_date(settings, changes))
        scenario = _read_tables(path, _decoded(sources, settings), settings, day, may_be_empty)
        questions.refuse_if_any()
        _require_rows(scenario, sources, may_be_empty)
        if scenario.trips.rows and (changes.demand_seed, changes.demand_scale) != (None, None):
            seed, scale = int(changes.demand_seed or 0), changes.demand_scale or 1
            scenario.trips = drawn_day(scenario.trips, seed, scale)
        instance = build_instance(scenario, changes)
    if scenario.matrix and (fault := scenario.matrix.distance_fault):
        warnings.warn(f"{fault}. The plan will state no distances", stacklevel=1)
    rows, people = scenario.trips.rows, scenario.trips.people
    no_returns = {request for request, row in enumerate(rows) if says_it_is_no_return(row)}
    places = [row.where() for row in rows]
    return with_riders_trips(instance, places, [people[row] for row in rows], no_returns)


def _chosen_date(settings: Row, changes: Changes) -> Date | None:
    try:
        return settings.get("date") if changes.date is None else parse_date(changes.date)
    except ValueError as error:
        raise InputError(f"date: {error}") from None


def _decoded(sources: Mapping[str, Grid], settings: Row) -> dict[str, Grid]:
    try:
        code_page = codecs.lookup(settings.get("encoding", WESTERN)).name
        "".encode(code_page).decode(code_page)
    except (LookupError, ValueError):
        raise settings.error("expected a code page such as cp1250", "encoding") from None
    decoded = dict(sources)
    for table, grid in sources.items():
        if isinstance(grid, CsvFile) and table != "settings" and not is_json(grid.path):
            decoded[table] = file = replace(grid, code_page=code_page)
            if file.encoding == WESTERN and not settings.has("encoding"):
                advice = "If names come out wrong, set `encoding`, or save it as UTF-8"
                warnings.warn(f"{file}: not Unicode, so read as {WESTERN}. {advice}", stacklevel=1)
    return decoded


def _read_tables(
    path: Path, sources: Mapping[str, Grid], settings: Row, day: ServiceDay, has_begun: bool
) -> Scenario:
    """Read all that can be read without the other parts, so that one refusal has it all."""
    rows: dict[str, list[Row]] = {name: [] for name in TABLES}
    sheet_columns: list[str] = []
    for name, table in TABLES.items():
        if name in sources:
            hours = ClockSpan(0, DAY) if name == "tariff" else day.hours
            rows[name], for_drivers = read_table(sources[name], table, settings, hours)
            sheet_columns += for_drivers
    _review_mapped_headings(settings)
    sheet_columns += _named_sheet_columns(settings, rows)
    trips = read_trips(day.own_rows(rows["requests"]), day, has_begun)
    roster = day.own_rows(rows["vehicles"])
    vehicles = in_service(roster, day)
    depots, stations = (
        in_service(day.own_rows(rows[name]), day) for name in ("depots", "stations")
    )
    traffic, tariff = (
        [row for row in rows[name] if not row.is_skipped] for name in ("traffic", "tariff")
    )
    for row in (*traffic, *tariff):
        row.ask_doubts()
    ask_whether_companions_count(trips.rows)
    ask_about_unknown_needs(trips.rows, rows["vehicles"])
    count_connectors_as_needs(stations, rows["vehicles"])
    ask_about_connectors(stations, rows["vehicles"])
    files = [grid.path for grid in sources.values()]
    if settings.has("roads"):
        files.append(sources["settings"].path.parent / settings["roads"])
    return Scenario(
        name=path.resolve().name if path.is_dir() else path.stem,
        files=files,
        settings=settings,
        day=day,
        trips=trips,
        vehicles=vehicles,
        roster=roster,
        all_vehicles=rows["vehicles"],
        depots=depots,
        stations=stations,
        all_stations=rows["stations"],
        traffic=traffic,
        tariff=tariff,
        matrix=read_matrix(sources, settings),
        sheet_columns=tuple(dict.fromkeys(sheet_columns)),
    )


def _review_mapped_headings(settings: Row) -> None:
    """An export may lack a heading that the settings name. If it has a near one, that is a slip."""
    questions = settings.origin.questions
    for key in ("columns", "values"):
        for entry in getattr(questions.mapping, key):
            tables = [name for name in questions.headings if entry.table in (None, name)]
            headings = [heading for name in tables for heading in questions.headings[name]]
            is_a_column = any(
                key_of(entry.heading) in map(key_of, TABLES[name].columns) for name in tables
            )
            if any(map(entry.matches, headings)) or (key == "values" and is_a_column):
                continue
            table = entry.table or "any table"
            cause = f"{key}: found no heading {shorten(entry.heading)!r} in {table}"
            if close := difflib.get_close_matches(entry.heading, headings, 1, MISSPELT_LIKENESS):
                questions.ask(entry.where, "", Question(f"{cause}. Did you mean {close[0]!r}?"))
            else:
                warnings.warn(f"{entry.where}: {cause}", stacklevel=1)


def _named_sheet_columns(settings: Row, rows: Mapping[str, list[Row]]) -> list[str]:
    exported = [heading for table in rows.values() for row in table[:1] for heading in row.further]
    named = []
    for name in settings.get("sheet_columns", ()):
        found = [heading for heading in exported if key_of(heading) == key_of(name)]
        if not found:
            settings.warn(f"no table has a further column {shorten(name)!r}", "sheet_columns")
        named += found
    return named


def _require_rows(scenario: Scenario, sources: Mapping[str, Grid], may_be_empty: bool) -> None:
    tables = {"depots": scenario.depots}
    if not may_be_empty:
        tables = {"requests": scenario.trips.rows, "vehicles": scenario.vehicles, **tables}
    for name, rows in tables.items():
        if not rows:
            cause = "no row is left to plan with: it has a header but no rows that count"
            raise InputError(f"{sources[name]}: {cause}")
