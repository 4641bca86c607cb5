"""Which group and which pipe each row belongs to."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from fitting.correlations.typed import formula_inputs
from fitting.errors import InputError, suggest
from fitting.rig.keys import Rig
from fitting.storage import schema
from fitting.storage.columns import Labels, split
from fitting.storage.provenance import Provenance, Source
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.units import Unit, readings

MOST_GROUPS = 10_000
_MOST_BORES = 200
"""More different diameters than this are readings of one pipe, not different pipes."""


@dataclass(frozen=True)
class Grouping:
    columns: tuple[tuple[str, Unit | None], ...] = ()
    bores: dict[str, str] = field(default_factory=dict)
    """By file, where the pipes are told apart by the diameter that each file states."""

    @classmethod
    def of(cls, by: tuple[str, ...], provenance: Provenance, names: list[str]) -> "Grouping":
        """``by`` may hold roles, headers with or without their unit, and 'file'."""
        known = {"file": "source_file"} | {name: name for name in names if name not in ("flags", "source_row")}
        known |= {name.removeprefix("input_"): name for name in provenance.carried}
        units = {}
        for source in provenance.sources:
            for role, reading in source.readings.items():
                known |= dict.fromkeys(reading.columns, role)
                units[role] = next(iter(readings(reading.unit)), None)
        bores = {}
        if "pipe" not in known and "diameter" in names:
            known["pipe"], units["diameter"] = "diameter", units.get("diameter") or readings("mm")[0]
        elif "pipe" not in known and "pipe" in by and all(map(_stated_bore, provenance.sources)):
            known["pipe"], bores = "source_file", {source.file: _stated_bore(source) for source in provenance.sources}
        spellings = {
            name.split(bracket)[0].strip().lower(): column for bracket in "([" for name, column in known.items()
        }
        spellings |= {name.lower(): column for name, column in known.items()} | known
        columns = []
        for name in by:
            column = spellings.get(name) or spellings.get(name.lower())
            if column is None:
                raise InputError(
                    f"{provenance.sources[0].file}: there is no column {quoted(name)} to group by. "
                    f"{suggest(name, known)}"
                )
            columns.append((column, units.get(column)))
        return cls(tuple(columns), bores)

    @classmethod
    def for_rig(cls, rig: Rig, provenance: Provenance, names: list[str]) -> "Grouping":
        """As `by` asks. Beside that, each fitting, meter or bed is a group of its own, since its size is part of it.

        Several of one sort stay together only where a formula is to span them.
        """
        asked = cls.of(rig.by, provenance, names)
        several = "pipe" in names or ("diameter" in names and rig.diameter is None)
        several |= len(bores := set(map(_stated_bore, provenance.sources))) > 1 and all(bores) and not rig.diameter
        pieces = {own.piece for own in rig.pipes.values()} or {rig.piece}
        is_spanned = "diameter" in formula_inputs(rig) or any(
            own.variables != rig.variables for own in rig.pipes.values()
        )
        if rig.pieces == ("pipe",) or not several or (len(pieces) == 1 and is_spanned):
            return asked
        pipe = cls.of(("pipe",), provenance, names)
        return cls(tuple(dict.fromkeys((*pipe.columns, *asked.columns))), pipe.bores)

    @staticmethod
    def same_but_for_pipe(group: str, pipe: str, other: str) -> str:
        """The name of another pipe's group. Under ``for_rig`` a name starts with the pipe's label."""
        return other + group.removeprefix(pipe)

    def __call__(self, table: pa.Table) -> Labels:
        if not self.columns:
            return Labels.constant(schema.POOLED, len(table))
        parts = [_named(Labels.of(table[name]), unit) for name, unit in self.columns]
        if self.bores:
            parts = [part.renamed([self.bores.get(name, name) for name in part.names]) for part in parts]
        if max(len(part.names) for part in parts) > MOST_GROUPS:
            raise InputError(
                f"Grouping by {self.columns[0][0]} gives more than {MOST_GROUPS:,} groups. Use a column of labels."
            )
        if len(parts) == 1:
            return parts[0]
        codes, names = np.zeros(len(table), np.int32), []
        for code, (labels, rows) in enumerate(split(*parts)):
            codes[rows] = code
            names.append(" ".join(labels))
        return Labels(codes, names).renamed(names)


def _named(labels: Labels, unit: Unit | None) -> Labels:
    """Values of a role are shown in the unit that the file used."""

    def name(value: str) -> str:
        return f"{(float(value) - unit.offset) / unit.factor:.9g} {unit.text}" if unit else value

    return labels.renamed([name(value) if value else "(blank)" for value in labels.names])


def pipes_of(table: pa.Table, source: Source) -> Labels:
    """Rows share their errors of geometry where they have one pipe label or, for want of labels, one diameter."""
    if "pipe" in table.schema.names and table["pipe"].null_count < len(table):
        return Labels.of(table["pipe"])
    if "diameter" in source.readings and len(table["diameter"].unique()) <= _MOST_BORES:
        return _named(Labels.of(table["diameter"]), readings("mm")[0])
    return Labels.constant(_stated_bore(source), len(table))


def _stated_bore(source: Source) -> str:
    bore = source.constants.get("diameter")
    return f"{bore * 1e3:.9g} mm" if bore else ""
