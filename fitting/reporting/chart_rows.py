"""The bounded set of evaluated rows that a report shows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from fitting.physics.arrays import Array
from fitting.pieces.registry import COLUMNS
from fitting.storage import schema
from fitting.storage.columns import Labels, flag_bits, plain_table
from fitting.storage.parallel import ordered_map
from fitting.storage.provenance import LISTED_WHOLE, Provenance
from fitting.storage.results import Fit, Results
from fitting.storage.sampling import Sample, lottery
from fitting.storage.store import Store
from fitting.vocabulary.flags import BIT, EXCLUDED_BITS, LEFT_OUT

SAMPLE_ROWS = 20_000
MOST_OUTLIERS = 2_000
_MOST_UNUSABLE = 200
_COLUMNS = (
    *("source_file", "source_row", "group", "pipe", "fluid", "regime", "flags", "reynolds", "f_fanning"),
    *("u_reynolds", "u_f_fanning", "flow", "pressure_drop", "wall_shear", "shear_rate", "outlier_ratio"),
    *("velocity", "density", "length", "head_loss", "u_flow", "u_pressure_drop"),
    *(prefix + name for name in COLUMNS for prefix in ("", "u_")),
)
_MOST_SOURCES = 40
_Digest = tuple[pa.Table, pa.Table, pa.Table, dict[int, pa.Table]]
_LEFT_OUT_BITS = sum(BIT[name] for name in LEFT_OUT)


@dataclass(frozen=True)
class Shown:
    """DataFrames of rows: a sample of those in use, the worst that were left out, and the first that are unusable."""

    used: Any
    left_out: Any
    unusable: Any
    listed: Any
    """The first rows of the first sources, whatever their flags, with the number of their ``source``."""
    provenance: Provenance

    @cached_property
    def listed_rows(self) -> list[dict[str, Any]]:
        return list(self.listed.to_dict("records"))

    def of_groups(self, names: list[str]) -> "Shown":
        frames = (self.used, self.left_out, self.unusable, self.listed)
        used, left_out, unusable, listed = (rows[rows["group"].isin(names)].reset_index(drop=True) for rows in frames)
        return Shown(used, left_out, unusable, listed, self.provenance)


@lru_cache(maxsize=8)
def _no_rows(columns: pa.Schema) -> pa.Table:
    return columns.empty_table()


class ChartRows:
    def __init__(self, inputs: Iterable[str]) -> None:
        """``inputs`` are the columns that formulas may use."""
        self._wanted = tuple(dict.fromkeys((*_COLUMNS, *inputs)))
        self._sample = Sample(SAMPLE_ROWS)
        self._left_out: list[pa.Table] = []
        self._unusable: list[pa.Table] = []
        self._listed: dict[int, pa.Table] = {}

    def columns(self, names: list[str]) -> list[str]:
        return [name for name in names if name in self._wanted or schema.is_tap_column(name)]

    def digest(self, source: int, table: pa.Table) -> _Digest:
        listed = {} if source >= _MOST_SOURCES or len(self._listed.get(source, ())) >= LISTED_WHOLE else {source: table}
        listed = {
            key: own.select(self.columns(own.schema.names)).take(np.arange(min(len(own), LISTED_WHOLE)))
            for key, own in listed.items()
        }
        table = table.select([name for name in self._wanted if name in table.schema.names])
        bits, tickets = flag_bits(table), lottery(table["source_row"].to_numpy(), source)
        excluded = np.flatnonzero(bits & EXCLUDED_BITS)
        tickets[excluded] = 2.0
        far = bits[excluded] & _LEFT_OUT_BITS != 0
        picked = self._sample.pick(table, Labels.of(table["group"]), tickets)
        if not len(excluded):
            return picked, _no_rows(table.schema), _no_rows(table.schema), listed
        return picked, table.take(excluded[far]), table.take(excluded[~far][:_MOST_UNUSABLE]), listed

    def add(self, digest: _Digest) -> None:
        picked, left_out, unusable, listed = digest
        for source, own in listed.items():
            before = [self._listed[source]] if source in self._listed else []
            self._listed[source] = pa.concat_tables([*before, own])[:LISTED_WHOLE]
        self._sample.add(picked)
        if len(left_out) or not self._left_out:
            both = pa.concat_tables([*self._left_out, left_out])
            size = np.abs(np.log(np.nan_to_num(both["outlier_ratio"].to_numpy(), nan=2.0)))
            self._left_out = [both.take(np.sort(np.argsort(-size, kind="stable")[:MOST_OUTLIERS]))]
        if len(unusable) or not self._unusable:
            self._unusable = [pa.concat_tables([*self._unusable, unusable])[:_MOST_UNUSABLE]]

    def merge(self, other: "ChartRows") -> None:
        self.add((other._sample.held(), other._left_out[0], other._unusable[0], other._listed))

    def shown(self, provenance: Provenance) -> Shown:
        tables = (self._sample.rows(), plain_table(self._left_out[0]), plain_table(self._unusable[0]))
        listed = [
            plain_table(own).append_column("source", pa.array(np.full(len(own), source)))
            for source, own in self._listed.items()
        ]
        used, left_out, unusable = (table.to_pandas() for table in tables)
        return Shown(used, left_out, unusable, pa.concat_tables(listed).to_pandas(), provenance)


def shown_rows(store: Store, results: Results) -> Shown:
    variables = {name for group in results.groups for fit in group.fits.values() for name in fit.variables}
    rows = ChartRows([*sorted(variables), *map(schema.variable_column, sorted(variables))])
    for digest in ordered_map(lambda block: rows.digest(*block), store.blocks(rows.columns(store.schema.names))):
        rows.add(digest)
    return rows.shown(store.provenance)


def variables_in(frame: Any, fit: Fit) -> dict[str, Array]:
    """The values of a fit's variables in some of the rows that are shown."""
    columns = {
        name: schema.variable_column(name) if schema.variable_column(name) in frame else name for name in fit.variables
    }
    return {
        name: frame[column].to_numpy(float) if column in frame else np.full(len(frame), fit.variables[name].middle)
        for name, column in columns.items()
    }
