"""Tells cells apart, so that no table pools runs whose settings or code differ."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from eadarp.experiments.tracking.aggregates import quantiles
from eadarp.experiments.tracking.cell import Cell
from eadarp.solvers.own.parameters import ARGUMENTS, TARGET

Key = TypeVar("Key", bound=Hashable)


def group(cells: Iterable[Cell], key: Callable[[Cell], Key]) -> dict[Key, list[Cell]]:
    groups = defaultdict(list)
    for cell in cells:
        groups[key(cell)].append(cell)
    return groups


def natural(text: str) -> list[tuple[float, str]]:
    """A sort key that puts 2 before 10."""
    parts = re.findall(r"(\d+(?:\.\d+)?)|(\D+)", text)
    return [(float(number), "") if number else (float("inf"), word) for number, word in parts]


def with_seeds(cell: Cell, seeds: Iterable[int]) -> Cell:
    chosen = sorted(seeds)
    return replace(
        cell,
        runs={seed: cell.runs[seed] for seed in chosen if seed in cell.runs},
        failed={seed: cell.failed[seed] for seed in chosen if seed in cell.failed},
    )


class Labels:
    """Names for what differs among some cells."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        names = group(cells, lambda cell: cell.params["instance"])
        self._reused = {name for name, same in names.items() if len({c.source for c in same}) > 1}
        solvers = group(cells, lambda cell: cell.params["solver"])
        self._recoded = {name for name, same in solvers.items() if len({c.code for c in same}) > 1}
        self._varying = {
            key for key in ("n_as", "solver") if len({c.params[key] for c in cells}) > 1
        }
        self._unusual = {key for cell in cells for key in cell.unusual}
        # The name of a user's solver stands for its function or program, if there is only one.
        self._implied = {
            (name, key)
            for name, same in solvers.items()
            for key in (f"solver.{TARGET}", f"solver.{ARGUMENTS}")
            if len({cell.params.get(key) for cell in same}) == 1
        }
        self.cells = sorted(cells, key=self._order)
        self._common = {
            key: cells[0].params[key]
            for key in sorted(self._unusual | {"n_as", "solver"})
            if len({cell.params.get(key) for cell in cells}) == 1
        }

    def _order(self, cell: Cell) -> tuple[object, ...]:
        settings = [
            natural(cell.params.get(key, "")) for key in ("n_as", "solver", *sorted(self._unusual))
        ]
        return natural(cell.params["gamma"]), natural(self.instance(cell)), settings, cell.code

    def instance(self, cell: Cell) -> str:
        name = cell.params["instance"]
        return f"{name} #{cell.source[:6]}" if name in self._reused else name

    def setting(self, cell: Cell, without: str = "") -> str:
        """Everything but instance, γ and seed that sets the cell apart from the others."""
        return _joined({k: v for k, v in self._differences(cell).items() if k != without})

    def contender(self, cell: Cell) -> str:
        """The part of that which is the solver's, and so leaves the problem the same."""
        values = self._differences(cell)
        own = {key: values[key] for key in values if key.startswith("solver") or key == "code"}
        return _joined(own) or "default"

    def _differences(self, cell: Cell) -> dict[str, str]:
        values = {key: cell.params[key] for key in sorted(self._varying)} | cell.unusual
        values |= {"code": cell.code} if cell.params["solver"] in self._recoded else {}
        return {
            key: value
            for key, value in values.items()
            if key not in self._common and (cell.params["solver"], key) not in self._implied
        }

    def common(self) -> str:
        return _joined(self._common, ", ")


def _joined(values: dict[str, str], separator: str = " ") -> str:
    return separator.join(f"{key.removeprefix('solver.')}={value}" for key, value in values.items())


def problem_key(cell: Cell) -> tuple[str, ...]:
    """Equal for cells whose costs can be compared: only the solver differs."""
    settings = (
        f"{key}={value}" for key, value in cell.params.items() if not key.startswith("solver")
    )
    return cell.source, *sorted(each for each in settings if not each.startswith("instance="))


def reference_costs(cells: Sequence[Cell]) -> dict[str, float | None]:
    """By cell key, what gaps are measured from: BC′, else the paper's BC, else our best."""
    references = {}
    for alike in group(cells, problem_key).values():
        ours = quantiles(run.cost for cell in alike for run in cell.runs.values())["best"]
        for cell in alike:
            references[cell.key] = cell.published.get(
                "bc_best", cell.published.get("da_best", ours)
            )
    return references
