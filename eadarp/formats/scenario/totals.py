"""Rows that add up a table, and are no part of it."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from eadarp.formats.scenario.columns import PLACE
from eadarp.formats.scenario.row import Row
from eadarp.formats.scenario.units import split_unit
from eadarp.formats.values import parse_number

_WORDS = """
    total totals totaux totale totali totales totais totaal totalt sum sums summe summen summa suma
    soma somme somma som gesamt insgesamt gesamtsumme gesamtergebnis ergebnis zwischensumme
    eindtotaal ialt tilsammen yhteensa kokku kopa isviso viso razem ogolem łacznie celkem celkom
    spolu soucet osszesen vegosszeg ukupno skupaj toplam σ ∑ συνολο итого всего сумма разом всього
    усього общо укупно average mean mittelwert durchschnitt moyenne
"""
_WORD = rf"(?:grand |sub ?|sous |genel )?(?:{'|'.join(_WORDS.split())}|i alt|is viso)"
_LABEL = re.compile(rf"{_WORD}(?: general| generale| geral| complessivo)?")
_LABELLED = re.compile(rf"{_WORD} .*|.* {_WORD}")
_ANCHORS = ("depot", *PLACE)  # what the columns end in that no sum has


def _label(cells: Iterable[str]) -> str:
    first = unicodedata.normalize("NFKD", next(filter(None, cells), "")[:80].casefold())
    plain = first if first.isascii() else "".join(c for c in first if not unicodedata.combining(c))
    return " ".join(re.findall(r"[\w∑]+", plain))


def is_totals_label(cells: Iterable[str]) -> bool:
    label = _label(cells)
    return bool(_LABEL.fullmatch(label) or _LABELLED.fullmatch(label))


def without_totals(rows: list[Row]) -> list[Row]:
    """The name alone does not decide: a station may well be called Total."""
    suspects = {row for row in rows if is_totals_label(_name_first(row)) or not row.has("name")}
    others = [row for row in rows if row not in suspects]
    if not suspects or not others:
        return rows
    columns = {column for row in others for column in row.cells}
    sums = {column: sum(_figure(row, column) or 0 for row in others) for column in columns}
    anchors = [
        column
        for column in columns
        if column.rpartition("_")[2] in _ANCHORS and all(row.has(column) for row in others)
    ]

    def is_totals(row: Row) -> bool:
        figures = {
            column: value for column in columns - {"name"} if (value := _figure(row, column))
        }
        added = [
            math.isclose(value, sums[column], rel_tol=1e-3) for column, value in figures.items()
        ]
        placed = any(map(row.has, anchors))
        plain = bool(_LABEL.fullmatch(_label(_name_first(row))))
        if any(added) and (not placed or (all(added) and (plain or len(others) > 1))):
            return True
        if anchors:
            return not placed and is_totals_label(_name_first(row))
        return "depot" in row.layout.columns and plain

    totals = {row for row in suspects if is_totals(row)}
    for row in (row for row in rows if row in totals):
        label = next(filter(None, _name_first(row)), "")
        row.warn(f"{label!r} is taken for a row of totals, and left out")
    return [row for row in rows if row not in totals]


def _name_first(row: Row) -> list[str]:
    return [row.cells.get("name", ""), *row.cells.values()]


def _figure(row: Row, column: str) -> float | None:
    with suppress(ValueError):
        return parse_number(split_unit(row.text(column))[0])
    return None
