"""From a file's or a sheet's rows to a table with known columns."""

import warnings

from eadarp.errors import InputError
from eadarp.formats.scenario import units
from eadarp.formats.scenario.columns import Headings, Meaning, Table, normal_name
from eadarp.formats.scenario.row import Layout, Row, decimal_marks, doubtful_marks
from eadarp.formats.scenario.totals import is_totals_label, without_totals
from eadarp.formats.sheet import Record, Records, Source
from eadarp.formats.values import shorten


def read_table(source: Source, table: Table, code_page: str | None) -> list[Row]:
    """The rows below the header, which have unique names."""
    headings = Headings(table.columns)
    records = _from_header(source, headings, code_page)
    number, header = next(records.rows)
    lines = _body(source, records, header, table.limit)
    if lines and _is_row_of_units(lines[0][1]):
        below = lines.pop(0)[1] + [""] * len(header)
        header = [
            f"{each} ({unit.strip('()[]')})" if unit else each
            for each, unit in zip(header, below, strict=False)
        ]
    meanings = _meanings(f"{source}, row {number}", header, headings)
    body = [
        (
            number,
            {
                meaning.column: cell
                for meaning, cell in zip(meanings, cells, strict=False)
                if meaning
            },
        )
        for number, cells in lines
    ]
    decimal = decimal_marks(cell for _, cells in body for cell in cells.values())
    layout = Layout(
        source,
        table.columns,
        {meaning.column: meaning.unit for meaning in meanings if meaning and meaning.unit},
        doubtful_marks(records.delimiter, decimal),
    )
    rows = without_totals([Row(layout, f"row {number}", cells) for number, cells in body])
    seen: dict[str, Row] = {}
    for row in rows:
        first = seen.setdefault(normal_name(row.text("name")), row)
        if first is not row:
            raise row.error(f"{row.text('name')!r} is already used in {first.place}", "name")
    return rows


def _is_row_of_units(cells: list[str]) -> bool:
    known = [units.normal_unit(cell.strip("()[]")) in units.KNOWN_UNITS for cell in cells if cell]
    return all(known) and (len(known) > 1 or not cells[0])


def _from_header(source: Source, headings: Headings, code_page: str | None) -> Records:
    """The header is the first row with a name and another column, else with a name alone."""

    def is_full(cells: list[str]) -> bool:
        found = {meaning.column for meaning in map(headings.meaning, cells[:200]) if meaning}
        return "name" in found and len(found) > 1

    def is_bare(cells: list[str]) -> bool:
        return Meaning(0, "name", "") in map(headings.meaning, cells[:200])

    if records := source.records(is_full, code_page) or source.records(is_bare, code_page):
        return records
    others = ", ".join(column for column in headings.columns if column != "name")
    raise InputError(f"{source}, row 1: found no header row with `name` and others of: {others}")


def _meanings(where: str, header: list[str], headings: Headings) -> list[Meaning | None]:
    found = [headings.meaning(heading) if heading else None for heading in header]
    chosen: dict[str, Meaning] = {}
    for each in sorted(filter(None, found)):
        first = chosen.setdefault(each.column, each)
        if first is not each and first.rank == each.rank:
            raise InputError(f"{where}: the column {each.column} appears twice")
    meanings = [each if each and chosen[each.column] is each else None for each in found]
    for heading, meaning in zip(header, meanings, strict=True):
        if meaning and (quantity := headings.columns[meaning.column].quantity):
            try:
                units.factor(quantity, meaning.unit)
            except ValueError as error:
                raise InputError(f"{where}: {shorten(heading)}: {error}") from None
        elif heading and not meaning:
            if close := headings.misspelt(heading, chosen):
                raise InputError(
                    f"{where}: unknown column {shorten(heading)!r}. Did you mean {close!r}?"
                )
            warnings.warn(f"{where}: the column {shorten(heading)!r} is not used", stacklevel=1)
    return meanings


def _body(source: Source, records: Records, header: list[str], limit: int) -> list[Record]:
    """Rows may leave out their last cells. A cell too many has most likely shifted the others."""
    named = max(index for index, heading in enumerate(header) if heading) + 1
    body: list[Record] = []
    for record in records.rows:
        if len(body) > limit + 1:  # one more may be its totals
            break
        body.append(record)
    if len(body) > limit and (len(body) > limit + 1 or not is_totals_label(body[-1][1])):
        raise InputError(f"{source}, row {body[limit][0]}: more than the limit of {limit:,} rows")

    def error(number: int, cells: list[str], question: str) -> InputError:
        return InputError(
            f"{source}, row {number}: {len(cells)} cells under {named} headings. {question}"
        )

    shortest = min((len(cells) for _, cells in body), default=0)
    for number, cells in body:
        if not records.delimiter and any(cells[named:]):
            warnings.warn(
                f"{source}, row {number}: a cell without a heading is not used", stacklevel=1
            )
        elif records.delimiter and (any(cells[named:]) or len(cells) > max(len(header), shortest)):
            raise error(number, cells, "Does a cell hold the separator without quotes?")
    others_whole = len(body) > 1 and all(len(cells) >= named for _, cells in body[:-1])
    if (
        records.open_ended
        and others_whole
        and len(body[-1][1]) < named
        and not is_totals_label(body[-1][1])
    ):
        raise error(*body[-1], "Is the file cut short? If not, end it with a line break")
    return body
