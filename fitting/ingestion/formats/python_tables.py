"""Tables as Python users hold them, each made into a DataFrame whose headers carry the units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.vocabulary.headers import without_unit
from fitting.vocabulary.phrases import listing, quoted
from fitting.vocabulary.quantities import as_quantity, magnitude_and_unit


def is_table(item: object) -> bool:
    return isinstance(item, Mapping) or hasattr(item, "__arrow_c_stream__") or hasattr(type(item), "iterrows")


def as_frame(table: Any) -> Any:
    """From a DataFrame, a dict of columns, or anything that offers the Arrow stream interface."""
    import pandas as pd

    if isinstance(table, Mapping):
        columns = dict(_with_unit(name, column) for name, column in table.items())
        try:
            return pd.DataFrame(columns)
        except (TypeError, ValueError):
            sizes = (
                f"{quoted(name)} has {len(column) if pd.api.types.is_list_like(column) else 1}"
                for name, column in columns.items()
            )
            raise InputError(
                f"Each value of a dict must be a flat column, and all of one length; here {listing(sizes)}. "
                "For a list of records, make a DataFrame first."
            ) from None
    if not isinstance(table, pd.DataFrame):
        try:
            return pa.table(table).to_pandas()
        except (TypeError, ValueError, pa.ArrowException):
            raise InputError(f"This {type(table).__name__} is not a table. Give one with named columns.") from None
    table = table.copy()  # Arrow would share its memory, and the caller may go on to change it
    for position, (name, column) in enumerate(list(table.items())):
        header, values = _with_unit(name, column)
        if values is not column:
            table = table.set_axis([*table.columns[:position], header, *table.columns[position + 1 :]], axis=1)
            table.isetitem(position, values)
    return table


def _with_unit(name: Any, column: Any) -> tuple[Any, Any]:
    try:
        quantity = as_quantity(column)
    except InputError as error:
        raise InputError(f"Column {quoted(name)}: {error} Give them all a unit.") from None
    if quantity is None:
        return name, column
    magnitude, unit = magnitude_and_unit(quantity)
    if hasattr(column, "reindex"):
        magnitude = type(column)(np.asarray(magnitude, float), column.index)
    return f"{without_unit(str(name))} [{unit}]" if unit else name, magnitude
