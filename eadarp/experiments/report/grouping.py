"""Tells cells apart, so that no table pools runs whose settings differ."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from eadarp.datasets.records import PAPER_WEIGHTS
from eadarp.experiments.cells.cell import DAY_PARAMS, Cell, RunRecord
from eadarp.experiments.cells.scores import lowest
from eadarp.experiments.report.table import Value
from eadarp.experiments.tracking import tags
from eadarp.solvers.own.parameters import ARGUMENTS, TARGET

Key = TypeVar("Key", bound=Hashable)
ProblemKey = tuple[str, ...]
DEFAULT = "default"  # the name of a setting that nothing sets apart
NAMES_SHOWN = 3  # in a note
SOURCE_DIGITS = 6  # of an instance's hash, where several share a name


def group(cells: Iterable[Cell], key: Callable[[Cell], Key]) -> dict[Key, list[Cell]]:
    groups = defaultdict(list)
    for cell in cells:
        groups[key(cell)].append(cell)
    return groups


def natural(text: str) -> list[tuple[float, str]]:
    """Make a sort key that puts 2 before 10."""
    parts = re.findall(r"(\d+(?:\.\d+)?)|(\D+)", text)
    return [(float(number), "") if number else (float("inf"), word) for number, word in parts]


def with_seeds(cell: Cell, seeds: Iterable[int]) -> Cell:
    """Copy the cell, with the runs of these seeds only."""
    chosen = sorted(seeds)
    return replace(
        cell,
        runs={seed: cell.runs[seed] for seed in chosen if seed in cell.runs},
        failed={seed: cell.failed[seed] for seed in chosen if seed in cell.failed},
    )


def with_runs(cell: Cell, change: Callable[[RunRecord], RunRecord]) -> Cell:
    return replace(cell, runs={seed: change(run) for seed, run in cell.runs.items()})


class NamedCells:
    """Some cells in the order of a table's rows, with names for what differs among them."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        days = group(cells, lambda cell: cell.day)
        self._ambiguous_instances = {
            name for name, same in days.items() if len({c.source for c in same}) > 1
        }
        values: dict[str, set[str]] = defaultdict(set)
        for cell in cells:
            for key, value in cell.params.items():
                values[key].add(value)
        self._varying = [key for key in ("n_as", "solver", *PAPER_WEIGHTS) if len(values[key]) > 1]
        unusual = sorted({key for cell in cells for key in cell.unusual} - DAY_PARAMS.keys())
        self._common = {
            key: cells[0].params[key]
            for key in sorted({*unusual, "n_as", "solver"})
            if len({cell.params.get(key) for cell in cells}) == 1
        }
        # The name of a user's solver stands for its function or program, if there is only one.
        self._implied: set[tuple[str, str]] = set()
        self._swept: dict[str, list[str]] = {}  # by solver, its own keys that take several values
        for solver, same in group(cells, lambda cell: cell.solver).items():
            own = [key for key in unusual if key.startswith("solver.")]
            self._swept[solver] = [k for k in own if len({c.params.get(k) for c in same}) > 1]
            code = {f"solver.{TARGET}", f"solver.{ARGUMENTS}"}.difference(self._swept[solver])
            self._implied |= {(solver, key) for key in code}

        def order(cell: Cell) -> tuple[object, ...]:
            texts = (value_of(cell, key) or "" for key in ("n_as", "solver", *unusual))
            return natural(cell.gamma), natural(self.instance(cell)), list(map(natural, texts))

        self.cells = sorted(cells, key=order)
        self.has_hindsight = len({cell.is_online for cell in cells if cell.runs}) > 1
        self._has_settings = any(map(self.setting, cells))

    def instance(self, cell: Cell) -> str:
        name, mark = cell.day, cell.source[:SOURCE_DIGITS]
        return f"{name} #{mark}" if name in self._ambiguous_instances else name

    def setting(self, cell: Cell, without: Collection[str] = ()) -> str:
        """Name all that sets the cell apart from the others, but for its instance and γ."""
        return joined({k: v for k, v in self.differences(cell).items() if k not in without})

    def row_names(self, cell: Cell) -> dict[str, Value]:
        return {
            "Instance": self.instance(cell),
            "γ": cell.gamma,
            "Setting": self._marked(cell, self.setting(cell)) if self._has_settings else None,
        }

    def contender(self, cell: Cell) -> str:
        """Name the solver's part of the cell's setting, which leaves the problem the same."""
        others = [key for key in cell.params if not key.startswith("solver")]
        return self._marked(cell, self.setting(cell, without=others))

    def _marked(self, cell: Cell, name: str) -> str:
        mark = " (saw the whole day)" if self.has_hindsight and not cell.is_online else ""
        return (name or DEFAULT) + mark

    def differences(self, cell: Cell) -> dict[str, str]:
        """Give the values that set the cell apart. A lone swept key shows its default too."""
        swept = self._swept[cell.solver]
        keys = [*self._varying, *sorted({*cell.unusual, *(swept if len(swept) == 1 else ())})]
        return {
            key: value
            for key in keys
            if key not in (*DAY_PARAMS, *self._common) and (cell.solver, key) not in self._implied
            if (value := value_of(cell, key)) is not None
        }

    def defaults_note(self) -> str:
        """Give the values of the swept keys that some settings' names leave out."""
        notes = []
        for solver, cells in group(self.cells, lambda cell: cell.solver).items():
            pairs = ((key, cell) for key in self._swept[solver] for cell in cells)
            unnamed = {k: value_of(c, k) for k, c in pairs if k not in self.differences(c)}
            if known := {key: value for key, value in unnamed.items() if value is not None}:
                notes.append(f"Defaults of {solver}: {joined(known, ', ')}.")
        return " ".join(notes)

    def title(self, heading: str) -> str:
        """Add to a table's heading the settings that all the cells share."""
        return f"{heading} ({joined(self._common, ', ')})" if self._common else heading

    @cached_property
    def by_setting(self) -> dict[tuple[str, str], list[Cell]]:
        """The cells by γ and setting."""
        return group(self.cells, lambda cell: (cell.gamma, self.setting(cell) or DEFAULT))

    @cached_property
    def _days(self) -> list[set[str]]:
        return [{cell.source for cell in each if cell.runs} for each in self.by_setting.values()]

    def shared(self, cells: Sequence[Cell]) -> list[Cell]:
        """Keep those of a setting's cells that an average may cover.

        They are on the instances that every setting has run, of those that have run any of them.
        """
        ours = {cell.source for cell in cells if cell.runs}
        common = ours.intersection(*(days for days in self._days if days & ours))
        return [cell for cell in cells if cell.source in common]

    def listed(self, cells: list[Cell]) -> list[Cell]:
        """Keep those of a setting's cells that get a row. Drawn days are only averaged."""
        averaged = {cell.key for cell in self.shared(cells) if "demand_seed" in cell.params}
        return [cell for cell in cells if cell.key not in averaged or len(cells) == 1]

    def average_names(self, cells: Sequence[Cell]) -> dict[str, Value]:
        count = len(self.shared(cells))
        name = "Average" if count == len(cells) else f"Average of {count} in common"
        if all("demand_seed" in cell.params for cell in cells):
            name = f"Average of {counted(count, 'drawn day')}"
        return self.row_names(cells[0]) | {"Instance": name}


def value_of(cell: Cell, key: str) -> str | None:
    """Look up a param or a tag, or else the default in the signature of a user's function."""
    marks = cell.parent_tags
    return cell.params.get(key, marks.get(key, marks.get(tags.DEFAULT + key)))


def joined(values: Mapping[str, str], separator: str = " ") -> str:
    texts = {key: "null" if value == "None" else value for key, value in values.items()}
    return separator.join(f"{key.removeprefix('solver.')}={text}" for key, text in texts.items())


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(names: Iterable[str]) -> str:
    listed = list(dict.fromkeys(names))
    more = [f"and {len(listed) - NAMES_SHOWN:,} more"] if len(listed) > NAMES_SHOWN else []
    return "; ".join(listed[:NAMES_SHOWN] + more)


def problem_key(cell: Cell, without: Collection[str] = ()) -> ProblemKey:
    """Make a key that is equal for cells whose costs can be compared: only the solver differs."""
    keys = cell.params.keys() - {"instance", *without}
    return cell.source, *sorted(f"{k}={cell.params[k]}" for k in keys if not k.startswith("solver"))


def reference_costs(cells: Sequence[Cell]) -> dict[str, float | None]:
    """Choose what each cell's gaps are measured from: BC′, else the paper's BC, else our best."""
    references = {}
    for alike in group(cells, problem_key).values():
        ours = lowest(run.cost for cell in alike for run in cell.runs.values())
        for cell in alike:
            paper = cell.published
            references[cell.key] = paper.get("bc_best", paper.get("da_best", ours))
    return references
