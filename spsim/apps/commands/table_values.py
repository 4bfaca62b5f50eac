"""A scenario with some values of its tables changed, each named by text such as `consumers.Steel.linear_cost`."""

import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from spsim.apps.commands.scenario import Scenario, table_in
from spsim.apps.commands.scenario_draft import ALL_TABLES
from spsim.arrays import Bools
from spsim.errors import InputError, unknown
from spsim.files.tables.conversion import frame_of
from spsim.files.tables.names import zone_name
from spsim.files.tables.table import Table
from spsim.scenario.consumers import rows_that_take
from spsim.scenario.folder import Folder
from spsim.validation import shown


class _Address(NamedTuple):
    """`TABLE.COLUMN` or `TABLE.ROW.COLUMN`. Only the row's name may hold dots."""

    table: str
    row: str | None
    """None stands for every row."""
    column: str

    @classmethod
    def parse(cls, name: str) -> Self:
        table, _, rest = name.partition(".")
        row, dot, column = rest.rpartition(".")
        if table not in (*ALL_TABLES, "products"):
            raise InputError(unknown("table", table, [*ALL_TABLES, "products"]))
        if not column:
            raise InputError("write TABLE.COLUMN or TABLE.ROW.COLUMN, as in consumers.Steel.linear_cost")
        return cls(table=table, row=row if dot else None, column=column)


def names_table_value(name: str) -> bool:
    """Return whether a name is for `with_values` to find in a table. No setting's name has a dot."""
    return "." in name


def with_values(scenario: Scenario, values: Mapping[str, Any], **changes: Any) -> Scenario:
    """Return the scenario with these values in its tables, and with any `changes` that `replace` takes.

    `consumers.linear_cost` names a column in every row that may have it, and `consumers.Steel.linear_cost`
    in one consumer's rows. A row goes by its consumer, plant or zone; a line by its ends, as in `lines.SE-S.capacity`;
    and a product by its number from 1, as in `products.2.hours`. A single row's value wins over a whole
    column's, and None makes a blank. All are checked together, since one may be wrong without another.
    """
    folder = Folder(scenario.as_folder())
    parts: dict[str, Any] = {}
    addresses = {}
    for name in sorted(values, key=lambda name: name.count(".") > 1):  # whole columns first
        try:
            address = addresses[name] = _Address.parse(name)
            if address.table == "products":
                parts["products"] = _set_product(
                    parts.get("products", scenario.products), address, values[name]
                )
            else:
                parts[address.table] = _set_cells(parts.get(address.table), folder, address, values[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    try:
        changed = scenario.replace(**parts, **changes)
    except InputError as error:
        given = ", ".join(f"{name} = {shown(value)}" for name, value in values.items())
        raise InputError(f"with {given}:\n{error}" if given else str(error)) from None
    for name, address in addresses.items():
        _refuse_unused_column(name, address, changed)
    return changed


def _set_product(products: list[dict[str, Any]], address: _Address, value: Any) -> list[dict[str, Any]]:
    numbers = [str(number) for number in range(1, len(products) + 1)]
    if address.row not in (None, *numbers):
        raise InputError(f"a product goes by its number; choose from {', '.join(numbers)}")
    return [
        product | {address.column: value} if address.row in (None, number) else product
        for number, product in zip(numbers, products)
    ]


def _set_cells(frame: pd.DataFrame | None, folder: Folder, address: _Address, value: Any) -> pd.DataFrame:
    """Return the folder's table with the value set. `frame` is that table after earlier changes, if any."""
    table = table_in(folder, address.table)
    if table is None:
        raise InputError(f"this scenario has no table {address.table}")
    if not pd.api.types.is_scalar(value):
        raise InputError(f"a cell takes one number, date or text, not {shown(value)}")
    if frame is None:
        frame = frame_of(table)
    cells = np.full(len(frame), None, dtype=object)
    if address.column in frame:
        cells[:] = frame[address.column].astype(object)
    cells[_rows(table, address)] = value
    frame[address.column] = pd.Series(cells, dtype=object)
    return frame


def _rows(table: Table, address: _Address) -> Bools:
    if address.row is None:
        if address.table == "consumers":
            return rows_that_take(address.column, table)
        return np.ones(len(table), dtype=bool)

    wanted = unicodedata.normalize("NFC", address.row)
    if address.table == "lines":
        noun = "line"
        names = [f"{start}-{end}" for start, end in zip(table.zones("from"), table.zones("to"))]
    elif noun := next((column for column in ("consumer", "plant") if column in table.columns), ""):
        names = table.text(noun)
    else:
        noun = "zone"
        names = table.zones("zone")
        wanted = zone_name(wanted)
        if not any(names):
            raise InputError(f"this table names no zone; write {address.table}.{address.column}")
    if wanted not in names:
        raise InputError(unknown(noun, wanted, dict.fromkeys(names)))
    return np.array([name == wanted for name in names])


def _refuse_unused_column(name: str, address: _Address, changed: Scenario) -> None:
    """The reader only notes a column that it does not know, and a study over its values would vary nothing."""
    if address.table == "products":
        return
    table = table_in(Folder(changed.as_folder()), address.table)
    if table is not None and address.column not in table.columns:
        raise InputError(f"{name}: this scenario does not use a column {address.column!r} of {address.table}")
