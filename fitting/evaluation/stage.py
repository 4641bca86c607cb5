"""The evaluate stage: measurements → one evaluated row for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import pyarrow as pa

from fitting.correlations.rows.axes import unit_of_shifts
from fitting.evaluation import uncertainty
from fitting.evaluation.example import budget_of, worked_steps
from fitting.evaluation.first_pass import FirstPass, first_pass
from fitting.evaluation.grouping import Grouping
from fitting.evaluation.lean import KEPT, LeanStore, evaluated_schema
from fitting.evaluation.leaving_out import check_entries
from fitting.evaluation.outliers import flag_outliers
from fitting.evaluation.parts import Plan
from fitting.evaluation.rows import CHARTED, Reduced, reduce_block
from fitting.evaluation.steady import reduce_to_plateaus
from fitting.evaluation.survey import Survey
from fitting.evaluation.variables import Variables
from fitting.physics.arrays import Values
from fitting.physics.flow import REGIMES, TURBULENT
from fitting.physics.friction import DARCY_PER_FANNING
from fitting.pieces.piece import Piece
from fitting.pieces.registry import COLUMNS, PIECES
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.storage import schema
from fitting.storage.columns import Labels, flag_column, float_column
from fitting.storage.parallel import ordered_map
from fitting.storage.provenance import LISTED_OF_LONG, Cells, Example, Provenance
from fitting.storage.store import EVALUATED, Sink, Store, concatenate
from fitting.storage.workspace import Workspace
from fitting.vocabulary import ways
from fitting.vocabulary.flags import EXCLUDED_BITS
from fitting.vocabulary.phrases import quoted
from fitting.vocabulary.roles import CONDITIONS

_FROM_READINGS = (
    "flow",
    "pressure_drop",
    "velocity",
    "wall_shear",
    "head_loss",
    "pumping_power",
    "density",
    "viscosity",
)
_PASSED_ON = ("fluid", "duration", "source_row_last", "samples")


class Collector(Protocol):
    """A later stage's mergeable digest of the evaluated rows. Filling it on the way saves reading them again."""

    def digest(self, source: int, table: pa.Table) -> Any:
        """What one block adds. Called on several threads at once."""

    def add(self, digest: Any) -> None: ...

    def merge(self, other: Self) -> None: ...


_Collectors = Callable[[Provenance], Sequence[Collector]]


@dataclass(frozen=True)
class _Evaluator:
    """Turns a block of measurements into evaluated rows. Every block gets the same columns."""

    first_pass: FirstPass
    quantities: tuple[str, ...]
    """The columns of numbers, besides Re, the coefficients and the uncertainties."""
    has_pipes: bool
    passed_on: dict[str, str]
    """Columns of the measurements, by their name among the evaluated rows."""
    carried: tuple[str, ...]

    def __call__(self, table: pa.Table, source: int) -> pa.Table:
        plan = self.first_pass.plan
        reduced = reduce_block(table, source, plan, for_output=True)
        flag_outliers(self.first_pass.screening, reduced)

        def as_columns(numbers: dict[str, Values]) -> dict[str, pa.Array]:
            return {name: float_column(values, len(table)) for name, values in numbers.items()}

        columns = {name: table[name] for name in ("source_file", "source_row")}
        columns["group"] = reduced.groups.to_arrow()
        if self.has_pipes:
            columns["pipe"] = reduced.pipes.to_arrow()
        columns |= as_columns(_main_results(reduced, plan))
        columns["regime"] = Labels(reduced.array("regime").astype(np.int32), REGIMES).to_arrow()
        columns["flags"] = flag_column(reduced.bits)
        columns |= as_columns({name: reduced.values.get(name, np.nan) for name in self.quantities})
        if self.first_pass.error_sources:
            columns |= as_columns(self._uncertainties(reduced))
        return pa.table(columns | {name: table[measured] for name, measured in self.passed_on.items()})

    def _uncertainties(self, reduced: Reduced) -> dict[str, Values]:
        """Return the further combined uncertainties, and the shifts of each source."""
        correlation = uncertainty.correlation(reduced.shifts, "reynolds", "f_fanning")
        numbers = {
            "u_f_darcy": DARCY_PER_FANNING * _standard_uncertainty(reduced, "f_fanning"),
            "correlation_reynolds_f": np.where(reduced.has_uncertainty, correlation, np.nan),
        }
        numbers |= {f"u_{name}": _standard_uncertainty(reduced, name) for name in CHARTED if name in self.quantities}
        for source in self.first_pass.error_sources:
            for name in self.first_pass.plan.outputs:
                numbers[source.column(name)] = reduced.shifts.get(source, {}).get(name, 0.0)
        return numbers


def _main_results(reduced: Reduced, plan: Plan) -> dict[str, Values]:
    numbers = {name: reduced.array(name) for name in ("reynolds", "f_fanning")}
    numbers["f_darcy"] = DARCY_PER_FANNING * numbers["f_fanning"]
    numbers |= {f"u_{name}": _standard_uncertainty(reduced, name) for name in ("reynolds", "f_fanning")}
    for name in plan.outputs:
        if name in COLUMNS:
            numbers |= {name: reduced.array(name), f"u_{name}": _standard_uncertainty(reduced, name)}
    return numbers


def _standard_uncertainty(reduced: Reduced, name: str) -> Values:
    if not np.any(reduced.has_uncertainty):
        return np.nan
    unit = unit_of_shifts(reduced.array(name)) if name in COLUMNS else reduced.array(name)
    with np.errstate(invalid="ignore"):  # a drop of 0 has no relative error
        return np.where(reduced.has_uncertainty, uncertainty.combined(reduced.shifts, name) * np.abs(unit), np.nan)


def evaluate(
    store: Store, rig: Rig, workspace: Workspace, collectors: _Collectors = lambda provenance: ()
) -> tuple[Store, Sequence[Collector]]:
    grouping = Grouping.for_rig(rig, store.provenance, store.schema.names)
    if rig.steady:
        store, workspace = reduce_to_plateaus(store, rig, grouping), replace(workspace, client=None)
    evaluator = _prepare(store, rig, grouping, workspace)
    provenance = _provenance(store, rig, evaluator)
    if rig.lean and not rig.steady:  # plateaus are few, and are not the rows of the measurements
        names = evaluated_schema(store, evaluator).names
        provenance = replace(provenance, not_stored=tuple(name for name in names if name not in KEPT))

    workspace.progress.start("Evaluating", store.rows)
    shares, target = workspace.shares(store), workspace.file(EVALUATED)
    paths = (
        [target] if len(shares) == 1 else [workspace.part(f"evaluated-{index}.parquet") for index in range(len(shares))]
    )
    tasks = [
        partial(_evaluate_share, share, evaluator, provenance, path, collectors, workspace.advance)
        for share, path in zip(shares, paths, strict=True)
    ]
    (evaluated, filled), *others = workspace.run(tasks)
    for _, more in others:
        for collector, other in zip(filled, more, strict=True):
            collector.merge(other)
    if others:
        evaluated = concatenate([evaluated, *(part for part, _ in others)], provenance, target)
    if target and provenance.not_stored:
        evaluated = LeanStore(evaluated.provenance, target, measurements=store, evaluator=evaluator)
    return evaluated, filled


def with_all_columns(lean: Store, measurements: Store, rig: Rig) -> Store:
    """Stored lean rows, with the measurements and the rig from which they were evaluated."""
    grouping = Grouping.for_rig(rig, measurements.provenance, measurements.schema.names)
    evaluator = _prepare(measurements, rig, grouping, Workspace())
    return LeanStore(lean.provenance, lean.data, measurements=measurements, evaluator=evaluator)


def _prepare(store: Store, rig: Rig, grouping: Grouping, workspace: Workspace) -> _Evaluator:
    """Settle all that depends on more than one block, and which columns there will be."""
    sources, names = store.provenance.sources, store.schema.names
    check_entries(store, rig.leave_out)
    has_losses = any(ways.way_among(ways.LOSS_WAYS, source.readings) for source in sources)
    coefficients = tuple(PIECES[name].column for name in rig.pieces if name != "pipe")
    outputs = ("reynolds", "f_fanning", *coefficients)
    if has_losses and any(
        layer.inferred_rheology or layer.k_prime or "viscosity" in layer.models for layer in rig.layers
    ):
        outputs += ("shear_rate", "wall_shear")
    settled = first_pass(Survey.of(store, Plan(rig, sources, grouping, outputs, Variables.of(rig, store)), workspace))

    carried = {}
    for name in store.provenance.carried:
        carried[f"input_{name}" if name.removeprefix("u_") in coefficients else name] = name
    passed_on = {name: name for name in _PASSED_ON} | carried
    passed_on |= {name: name for name in names if schema.is_tap_column(name)}
    passed_on |= {schema.overruled(role): role for role in CONDITIONS if getattr(rig, role) is not None}
    return _Evaluator(
        settled,
        quantities=(*(_FROM_READINGS if has_losses else ()), *_further_quantities(store, settled)),
        has_pipes="pipe" in names or "diameter" in names or any("diameter" in source.constants for source in sources),
        passed_on={name: measured for name, measured in passed_on.items() if measured in names},
        carried=tuple(carried),
    )


def _further_quantities(store: Store, settled: FirstPass) -> list[str]:
    """Return the columns that only some runs have."""
    sources, names, rig = store.provenance.sources, store.schema.names, settled.plan.rig
    in_files = {name for source in sources for stated in (source.constants, *source.pipes.values()) for name in stated}

    def is_known(name: str) -> bool:
        return name in names or name in in_files or any(getattr(layer, name) is not None for layer in rig.layers)

    not_round = any(map(is_known, ("inner_diameter", "width", "area")))
    is_included = {
        "temperature": is_known("temperature"),
        "diameter": is_known("diameter"),
        "length": is_known("length") or any(source.taps for source in sources),
        "pressure": "pressure" in names or settled.has_expanding_gas,
        "mach": settled.has_expanding_gas,
        "entrance_length": not_round or is_known("diameter"),
        "hydraulic_diameter": not_round,
        "poiseuille": not_round,
        "relative_roughness": is_known("roughness"),
        "shear_rate": "shear_rate" in settled.plan.outputs,
        "outlier_ratio": True,
        "n_prime": any(curve.kind != "newtonian" for curve in settled.provenance.rheology.values()),
    }
    return [*filter(is_included.__getitem__, is_included), *map(schema.variable_column, rig.variable_names)]


def _provenance(store: Store, rig: Rig, evaluator: _Evaluator) -> Provenance:
    examples = _examples(store, evaluator.first_pass)
    return replace(
        evaluator.first_pass.provenance,
        stage="evaluated",
        rig=rig.written,
        rig_si=in_si(rig),
        carried=evaluator.carried,
        example=examples[0] if examples else None,
        further_examples=tuple(examples[1:]),
    )


def _examples(store: Store, settled: FirstPass) -> list[Example]:
    """Return a worked example for each sort of piece, from the first rows of the first source that has it."""
    examples: dict[str, Example] = {}
    sources_to_try = set(range(len(settled.plan.sources))) if settled.provenance.pieces else None
    for index, table in store.blocks():
        if sources_to_try is not None and index not in sources_to_try:
            continue
        cells = store.provenance.cells[index] if index < len(store.provenance.cells) else Cells()
        table = table[: len(cells.rows) or LISTED_OF_LONG]
        reduced = reduce_block(table, index, settled.plan)
        flag_outliers(settled.screening, reduced)
        for name, piece in PIECES.items():
            if name not in examples and (row := _middling_row(reduced, piece)) is not None:
                examples[name] = _example(table, index, row, cells, settled)
        if sources_to_try is None or sources_to_try == {index}:
            break
        sources_to_try.remove(index)
    return list(examples.values())


def _middling_row(reduced: Reduced, piece: Piece) -> int | None:
    """Return the position of a sound row of this piece in the middle of their Re, a turbulent one if there is any."""
    rows = np.flatnonzero((reduced.bits & EXCLUDED_BITS == 0) & np.isfinite(reduced.array(piece.column)))
    if not len(rows) or "pressure_drop" not in reduced.values:
        return None
    is_turbulent = reduced.array("regime")[rows] == TURBULENT
    if is_turbulent.any():
        rows = rows[is_turbulent]
    return int(rows[np.argsort(reduced.array("reynolds")[rows])[len(rows) // 2]])


def _example(table: pa.Table, index: int, position: int, cells: Cells, settled: FirstPass) -> Example:
    row, source = table[position : position + 1], settled.plan.sources[index]
    reduced = reduce_block(row, index, settled.plan)
    (rows,) = reduced.parts
    piece = rows.part.setup.piece
    place = f"line {row['source_row'][0]} of {source.title}"
    if "source_row_last" in row.schema.names:
        place = f"the plateau on lines {row['source_row'][0]} to {row['source_row_last'][0]} of {source.title}"
    if settled.provenance.pieces and rows.part.pipe:
        place += f", for {quoted(rows.part.pipe)}"
    written = dict(zip(cells.headers, cells.rows[position], strict=True)) if cells.rows else {}
    steps = worked_steps(rows.reduction.readings, rows.reduction.corrections, source, written)
    shifts = {
        error: (float(moved["reynolds"][0]), float(moved[piece.column][0])) for error, moved in reduced.shifts.items()
    }
    return Example(place, steps, budget_of(shifts) if np.all(reduced.has_uncertainty) else (), piece.symbol)


def _evaluate_share(
    store: Store,
    evaluator: _Evaluator,
    provenance: Provenance,
    path: Path | None,
    collectors: _Collectors,
    advance: Callable[[int], None],
) -> tuple[Store, Sequence[Collector]]:
    filled = collectors(provenance)

    def work(block: tuple[int, pa.Table]) -> tuple[pa.Table, list[Any]]:
        table = evaluator(block[1], block[0])
        return table, [collector.digest(block[0], table) for collector in filled]

    with Sink(path, provenance.not_stored) as sink:
        for table, digests in ordered_map(work, store.blocks(), spare=1):
            sink.add(table)
            for collector, digest in zip(filled, digests, strict=True):
                collector.add(digest)
            advance(len(table))
        return sink.finish(provenance), filled
