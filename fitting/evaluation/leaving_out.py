"""The rows that the rig's ``leave_out`` names."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa

from fitting.errors import setting_error
from fitting.evaluation.grouping import pipes_of
from fitting.physics.arrays import Mask
from fitting.rig.keys import LeftOut
from fitting.storage.provenance import Source
from fitting.storage.store import Store
from fitting.vocabulary.phrases import quoted


def named_rows(table: pa.Table, source: Source, entries: Iterable[LeftOut]) -> Mask:
    """A plateau is named by any of its lines."""
    first = table["source_row"].to_numpy()
    last = table["source_row_last"].to_numpy() if "source_row_last" in table.schema.names else first
    pipes, named = pipes_of(table, source), np.zeros(len(table), bool)
    for entry in entries:
        meant = [entry.is_about(source.file, pipe) for pipe in pipes.names]
        named |= np.array(meant)[pipes.codes] & (first <= entry.last) & (last >= entry.first)
    return named


def check_entries(store: Store, entries: Mapping[str, LeftOut]) -> None:
    """A mistyped entry would leave the row that was meant in the fits."""
    files: dict[str, set[str]] = {place: set() for place in entries}
    for index, table in store.blocks() if entries else ():
        source = store.provenance.sources[index]
        for place, entry in entries.items():
            if named_rows(table, source, [entry]).any():
                files[place].add(source.file)
    for place, found in files.items():
        if not found:
            raise setting_error(
                f"`leave_out` names {quoted(place)}, but no row stands there. Correct or remove it.", "leave_out", place
            )
        if len(found) > 1:
            raise setting_error(
                f'`leave_out`: {quoted(place)} is in several files. Name one, like "{min(found)}:{place}".',
                "leave_out",
                place,
            )
