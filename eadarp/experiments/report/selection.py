"""Which runs a study's report covers: the latest versions, as far as `--where` lets them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from eadarp.errors import InputError, suggestion
from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.report.grouping import (
    counted,
    first_few,
    group,
    value_of,
    with_seeds,
)
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.report.table import Table, Value
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.asked import outdated

Conditions = dict[str, list[str]]  # by key, the values that pass


class Selection(NamedTuple):
    cells: list[Cell]
    earlier: dict[str, list[Cell]]  # those left out, by what has changed since


def full_key(key: str, cells: Sequence[Cell]) -> str:
    """Find the param that is meant, which may lack its `solver.`."""
    keys = {name for cell in cells for name in cell.params}
    for name in (key, f"solver.{key}"):
        if name in keys or any(tags.DEFAULT + name in cell.parent_tags for cell in cells):
            return name
    raise InputError(f"no run has the key {key!r}. {suggestion(key, keys)}")


def conditions(words: Iterable[str], cells: Sequence[Cell]) -> Conditions:
    """Read KEY=VALUE,VALUE. A key that is given twice has the values of both."""
    found: Conditions = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE, not {word!r}")
        key = key if key == "seed" else full_key(key, cells)
        given = text.split(",")
        if key == "instance" and os.sep in text:
            key, given = tags.PLACE, list(map(os.path.abspath, given))
        found.setdefault(key, []).extend([text, *given])
        values = {value for cell in cells if (value := value_of(cell, key))}
        for each in given:
            if values and not any(_is_among(value, [text, each]) for value in values):
                raise InputError(f"no run has {word}. {suggestion(each, values)}")
    return found


def meets(cell: Cell, wanted: Conditions) -> bool:
    return all(_is_among(value_of(cell, key), values) for key, values in wanted.items())


def _is_among(value: str | None, wanted: list[str]) -> bool:
    def plain(text: str) -> str | float:
        try:
            return float(text)
        except ValueError:
            return {"true": "True", "false": "False", "null": "None"}.get(text, text)

    text = str(value)
    return any(plain(text) == plain(each) or fnmatchcase(text, each) for each in wanted)


def select(cells: Sequence[Cell], study: str, where: Conditions) -> Selection:
    """Choose the study's cells. As in a sweep, a solver's key applies to those that have it."""
    own = [with_seeds(cell, cell.planned[study]) for cell in cells if study in cell.planned]
    changes, chosen = outdated(own, cells), []
    for same in group(own, lambda cell: cell.solver).values():
        lacking = [key for key in where if not any(value_of(cell, key) for cell in same)]
        skipped = {"seed", *(key for key in lacking if key.startswith("solver."))}
        applying = {key: values for key, values in where.items() if key not in skipped}
        for cell in (cell for cell in same if meets(cell, applying)):
            seeds = {s for s in cell.planned[study] if _is_among(str(s), where.get("seed", ["*"]))}
            if seeds:
                chosen.append(replace(with_seeds(cell, seeds), planned={study: seeds}))
    earlier = group(chosen, lambda cell: changes.get(cell.key, ""))
    return Selection(earlier.pop("", []), earlier)


def left_out_note(selection: Selection) -> str:
    parts = []
    for kind, cells in selection.earlier.items():
        names = first_few(cell.day if "instance" in kind else cell.solver for cell in cells)
        if runs := sum(len(cell.runs | cell.failed) for cell in cells):
            what = kind.replace("file", "solver's file")
            parts.append(f"{counted(runs, 'run')} with an earlier version of the {what} ({names})")
    return f"Left out: {'; '.join(parts)}. --all-versions lists them." if parts else ""


def earlier_table(study: str, selection: Selection) -> Table:
    """List the cells that are left out, with no average and no test."""
    rows: list[dict[str, Value]] = []
    for kind, cells in selection.earlier.items():
        for cell in sorted(cells, key=lambda cell: cell.title):
            (row,) = summary_table([cell]).rows
            version = f"earlier {kind} (instance {cell.source[:6]}, code {cell.code[:6]})"
            figures = {key: value for key, value in row.items() if key not in ("Instance", "γ")}
            rows.append({"Cell": cell.title, "Version": version} | figures)
    notes = ["These runs count in no other table."]
    return Table(f"{study}-earlier", f"Earlier versions in {study}", rows, notes)
