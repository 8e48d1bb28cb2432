"""What sweeps have asked of a cell, in its parent run's tags: seeds, and versions of its inputs.

The latest version is the one that was last asked for, so an edit that is undone counts as well.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from eadarp.experiments.cells.cell import SOLVER_PARAMS, Cell, param_text
from eadarp.experiments.cells.cleaning import is_plain_path
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.tracking import tags

SPANS_PER_TAG = 100
SLASH = ":_"  # stands for a slash that MLflow would refuse; no study's name has a colon
_PART = re.compile(r":\d+$")
DOTTED = re.compile(r"(.+)\.([1-9]\d*)")  # a study such as v1.2, or an older release's part


def planned_tags(planned: Mapping[str, set[int]]) -> dict[str, str]:
    """Make a tag per study. A long list of seeds goes on in STUDY:1, STUDY:2 and so on."""
    marks = {}
    for study, seeds in planned.items():
        name = tags.SEEDS + study
        name = name if is_plain_path(name) else name.replace("/", SLASH)
        spans = format_seeds(seeds).split(",")
        for part, begin in enumerate(range(0, len(spans), SPANS_PER_TAG)):
            key = f"{name}:{part}" if part else name
            marks[key] = ",".join(spans[begin : begin + SPANS_PER_TAG])
        if DOTTED.fullmatch(study):
            marks[f"{name}:0"] = marks[name]  # says that the number belongs to the study's name
    return marks


def planned_seeds(marks: Mapping[str, str]) -> dict[str, set[int]]:
    planned: dict[str, set[int]] = {}
    for key, text in marks.items():
        if key.startswith(tags.SEEDS):
            study = _PART.sub("", key.removeprefix(tags.SEEDS)).replace(SLASH, "/")
            planned.setdefault(study, set()).update(parse_seeds(text))
    return planned


def format_seeds(seeds: Iterable[int]) -> str:
    """Write the seeds as ranges, as in 0-9,20."""
    spans: list[list[int]] = []
    for seed in sorted(seeds):
        if spans and spans[-1][1] == seed - 1:
            spans[-1][1] = seed
        else:
            spans.append([seed, seed])
    return ",".join(str(low) if low == high else f"{low}-{high}" for low, high in spans)


def parse_seeds(text: str) -> set[int]:
    spans = (span.split("-") for span in text.split(",") if span)
    return {seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)}


def input_tags(spec: CellSpec, home: Path) -> dict[str, str]:
    """Write the problem's hash, a function's own defaults, and each input's hash, kind and name.

    A path is also named as seen from `home`, as a project may move along with its store.
    """

    def names(place: str) -> list[str]:
        return [place, os.path.relpath(place, home)] if os.path.isabs(place) else [place]

    settings, lines = spec.instance.settings(), []
    for place in names(spec.place):
        day = f"{place} {settings.get('date', '')}".strip()
        lines.append(f"{spec.version} instance with its settings {day}")
        if "demand_seed" not in settings:  # all that releases' stores have
            lines.append(f"{spec.source} instance {day}")
    for file, digest in spec.files.items():
        lines += [f"{digest} file {name}" for name in names(os.path.abspath(file))]
    lines += [f"{digest} solver {spec.solver} {name}" for name, digest in spec.work.own.items()]
    defaults = {f"{tags.DEFAULT}solver.{k}": param_text(v) for k, v in spec.defaults.items()}
    return defaults | {tags.PROBLEM: spec.instance.fingerprint, tags.VERSIONS: "\n".join(lines)}


def asked_at(cell: Cell) -> int:
    return int(cell.parent_tags.get(tags.ASKED, cell.written_at))


def _versions(cell: Cell) -> dict[tuple[str, str], str]:
    """Give the hash of each thing that the cell rests on, by that thing's kind and name."""
    lines = [line.split(" ", 2) for line in cell.parent_tags.get(tags.VERSIONS, "").splitlines()]
    whole = [line for line in lines if len(line) == 3]  # a long tag is cut
    versions = {(kind, name): digest for digest, kind, name in whole}
    if whole:  # Two cells may differ only in that a key's file did not exist yet for one of them.
        alike = whole[0], cell.source, cell.code, sorted(cell.params.items())
        versions["input", str(alike)] = cell.key
    solver = [cell.params.get(key, "None") for key in SOLVER_PARAMS]
    return versions | {("solver", str(solver)): cell.code}


def outdated(study: Sequence[Cell], everything: Iterable[Cell]) -> dict[str, str]:
    """Find the cells of which the study has a later version. By key, give the kind of change."""
    held = {cell.key: _versions(cell) for cell in study}
    present = {version for versions in held.values() for version in versions.items()}
    latest: dict[tuple[str, str], str] = {}
    for cell in sorted(everything, key=lambda cell: (asked_at(cell), cell.written_at)):
        latest.update(present.intersection(_versions(cell).items()))
    changes = {}
    for key, versions in held.items():
        kinds = {thing[0] for thing, digest in versions.items() if latest[thing] != digest}
        if kinds:
            changes[key] = " and ".join(sorted(kinds - {"input"} or kinds))
    return changes
