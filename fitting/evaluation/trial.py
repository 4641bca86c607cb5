"""A quick reduction of a few rows, by which the reader tries the answers that it offers."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from fitting.evaluation.parts import Plan
from fitting.evaluation.rows import reduce_block
from fitting.ingestion.meaning.ranking import Tried
from fitting.rig.keys import Rig
from fitting.storage.provenance import Source

_COLUMNS = ("reynolds", "f_fanning", "velocity", "wall_shear", "poiseuille", "relative_roughness")


def try_rows(table: pa.Table, source: Source, rig: Rig) -> Tried:
    reduced = reduce_block(table, 0, Plan(replace(rig, leave_out={}), (source,)))
    if "wall_shear" not in reduced.values:  # across a piece, the drop tells one reading of the file from another
        reduced.values["wall_shear"] = np.abs(reduced.array("pressure_drop"))
    columns = (np.where(reduced.is_usable, reduced.array(name), np.nan) for name in _COLUMNS)
    return Tried(table["source_row"].to_numpy(), reduced.is_usable, *columns)
