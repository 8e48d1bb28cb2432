"""Tells the latest versions of instances, solvers and their files from earlier ones.

The latest is the one that a sweep has last asked for, so an edit that is undone counts as well.
"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.tracking import tags
from eadarp.solvers.own.parameters import ARGUMENTS, TARGET


def version_tags(spec: CellSpec, home: Path) -> dict[str, str]:
    """Write a line for each input: its hash, its kind and its name.

    An instance is also named as seen from `home`, as a project may move along with its store.
    """
    places = [spec.place]
    if os.path.isabs(spec.place):
        places.append(os.path.relpath(spec.place, home))
    date = spec.instance.settings().get("date", "")
    days = [f"{place} {date}".strip() for place in places]
    lines = [f"{spec.source} instance {day}" for day in days]
    lines += [f"{spec.version} instance with its settings {day}" for day in days]
    lines += [f"{digest} file {name}" for name, digest in spec.files.items()]
    return {tags.VERSIONS: "\n".join(lines)}


def asked_at(cell: Cell) -> int:
    return int(cell.parent_tags.get(tags.ASKED, cell.written_at))


def _versions(cell: Cell) -> dict[str, str]:
    """Give the hash of each thing that the cell rests on, by that thing's kind and name."""
    lines = (line.partition(" ") for line in cell.parent_tags.get(tags.VERSIONS, "").splitlines())
    solver = [cell.params.get(key) for key in ("solver", f"solver.{TARGET}", f"solver.{ARGUMENTS}")]
    versions = {thing: digest for digest, _, thing in lines}
    if versions:  # what differs in nothing else has an input that the other lacks
        alike = next(iter(versions)), cell.source, cell.code, sorted(cell.params.items())
        versions[f"input {alike}"] = cell.key
    return versions | {f"solver {solver}": cell.code}


def outdated(study: Sequence[Cell], everything: Iterable[Cell]) -> dict[str, str]:
    """Find the cells of which the study has a later version. By key, give the kind of change."""
    held = {cell.key: _versions(cell) for cell in study}
    present = {version for versions in held.values() for version in versions.items()}
    latest: dict[str, str] = {}
    for cell in sorted(everything, key=lambda cell: (asked_at(cell), cell.written_at)):
        latest.update(present.intersection(_versions(cell).items()))
    changes = {}
    for key, versions in held.items():
        kinds = {thing.split()[0] for thing, digest in versions.items() if latest[thing] != digest}
        if kinds:
            changes[key] = " and ".join(sorted(kinds - {"input"} or kinds))
    return changes
