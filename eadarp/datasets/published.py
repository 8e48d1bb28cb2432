"""Figures from the tables of Su, Puchinger and Dupin. No solver may read them."""

from collections.abc import Mapping
from functools import cache

from eadarp.datasets.index import read_figures

Figures = Mapping[str, float]


@cache
def _table(file: str, keys: int) -> dict[tuple[str, ...], Figures]:
    rows = (list(row.items()) for row in read_figures(file))
    return {
        tuple(value for _, value in row[:keys]): {
            column: float(value) for column, value in row[keys:] if value
        }
        for row in rows
    }


def published_results(benchmark: str, gamma: str, n_as: str) -> Figures:
    """`da_*` are the paper's own results, and `bc_*` those of Bongiovanni et al. (2019)."""
    return _table("published.csv", 3).get((benchmark, gamma, n_as), {})


def published_best(figures: Figures) -> float | None:
    return min((figures[key] for key in ("da_best", "bc_best") if key in figures), default=None)


def published_study(study: str, setting: str, gamma: str) -> Figures:
    """Averages over type a."""
    return _table("published_studies.csv", 3).get((study, setting, gamma), {})


def published_station_use(benchmark: str, gamma: str) -> Figures:
    return _table("published_stations.csv", 2).get((benchmark, gamma), {})


def published_fragments(benchmark: str) -> Figures:
    return _table("published_fragments.csv", 1).get((benchmark,), {})
