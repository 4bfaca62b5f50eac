"""Deciding whether a column has decimal points or decimal commas."""

from spsim.arrays import Floats
from spsim.scenario.tables.cells import Cells, Check
from spsim.scenario.tables.dialect import how_to_set
from spsim.scenario.tables.numbers import Readings, read_numbers
from spsim.scenario.tables.problems import quoted

_NAMES = ("plant", "consumer", "aggregator", "zone", "from", "to", "strategy", "tiers", "point")
"""Columns in which 1.5 is not a number, and so is no evidence."""


def settled_numbers(table: Cells, name: str) -> tuple[Floats, Check]:
    """A column's values, NaN where there is none, and the cells whose decimal mark cannot be trusted."""
    column = table.column(name)
    readings = read_numbers(column.distinct, percent=name.endswith(("_share", "_rate")))
    marks, doubt = readings.marks(), column.spread(readings.in_doubt)
    if len(marks) > 1:
        return readings.either[column.codes], _mixture(table, name, readings)
    mark = (
        marks.pop()
        if marks
        else _from_elsewhere(table, name, int(doubt.argmax()))
        if doubt.any()
        else "point"
    )

    def ambiguous(r: int) -> str:
        low, high = sorted(values[column.codes[r]] for values in readings)
        advice = how_to_set("decimal", "comma", "point")
        return f"{name} is {quoted(column.cell(r))}, which is ambiguous ({low:g} or {high:g}); {advice}"

    return readings.under(mark or "point")[column.codes], (doubt & (mark is None), ambiguous)


def _from_elsewhere(table: Cells, name: str, example: int) -> str | None:
    """The other columns, then the setting, then the convention of plain files."""
    others = [column for other, column in table.columns.items() if other not in (name, *_NAMES)]
    marks = {mark for column in others for mark in read_numbers(column.distinct).marks()}
    if len(marks) == 1:
        return marks.pop()
    if (mark := table.dialect.decimal) != "auto":
        table.note(f"{name} {table.column(name).cell(example)} is read with a decimal {mark}, as set.")
        return mark
    texts = (cell for column in table.columns.values() for cell in column.distinct if isinstance(cell, str))
    has_commas = any("," in str(cell) for cell in table.column(name).distinct)
    portuguese = marks or has_commas or any(text.startswith("R$") for text in texts)
    return "point" if table.plain and not portuguese else None


def _mixture(table: Cells, name: str, readings: Readings) -> Check:
    """The cells with the rarer mark are the likelier slip."""
    column = table.column(name)
    shown = {mark: column.spread(readings.only(mark)) for mark in ("comma", "point")}
    rare, usual = sorted(shown, key=lambda mark: shown[mark].sum())
    other = int(shown[usual].argmax())
    contrast = f"row {table.rows[other]} has {quoted(column.cell(other))}, with a decimal {usual}"
    return shown[rare], lambda r: f"{name} is {quoted(column.cell(r))}, but {contrast}; use one decimal mark"
