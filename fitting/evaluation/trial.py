"""A quick reduction of a few rows, by which the reader tries the answers that it offers."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from fitting.evaluation.grouping import Grouping
from fitting.evaluation.rows import Recipe, reduce_block
from fitting.ingestion.meaning.ranking import Tried
from fitting.rig.keys import Rig
from fitting.storage.provenance import Source
from fitting.vocabulary.flags import UNUSABLE_BITS


def try_rows(table: pa.Table, source: Source, rig: Rig) -> Tried:
    recipe = Recipe(replace(rig, random={}, systematic={}), (source,), Grouping(), ())
    reduced = reduce_block(table, 0, recipe)
    usable = reduced.bits & UNUSABLE_BITS == 0
    if "wall_shear" not in reduced.values:  # across a piece, the drop tells one reading of the file from another
        reduced.values["wall_shear"] = np.abs(reduced.array("pressure_drop"))
    names = ("reynolds", "f_fanning", "velocity", "wall_shear", "poiseuille", "relative_roughness")
    return Tried(
        table["source_row"].to_numpy(), usable, *(np.where(usable, reduced.array(name), np.nan) for name in names)
    )
