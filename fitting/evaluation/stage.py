"""The evaluate stage: measurements → one evaluated row for each."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import pyarrow as pa

from fitting.evaluation import uncertainty
from fitting.evaluation.example import budget_of, worked_steps
from fitting.evaluation.first_pass import FirstPass, first_pass
from fitting.evaluation.grouping import Grouping
from fitting.evaluation.lean import KEPT, LeanStore, evaluated_schema
from fitting.evaluation.leaving_out import check_entries
from fitting.evaluation.outliers import flag_outliers
from fitting.evaluation.rows import CHARTED, Recipe, parts_of, reduce_block, reducer_for
from fitting.evaluation.steady import reduce_to_plateaus
from fitting.evaluation.tare import find_tares
from fitting.evaluation.variables import Variables
from fitting.physics.flow import REGIMES, TURBULENT
from fitting.physics.friction import DARCY_PER_FANNING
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
class _Job:
    first_pass: FirstPass
    quantities: tuple[str, ...]
    has_pipes: bool
    passed_on: dict[str, str]
    """Columns of the measurements, by their name among the evaluated rows."""
    carried: tuple[str, ...]

    def __call__(self, table: pa.Table, source: int) -> pa.Table:
        return _evaluate_block(table, source, self)


def evaluate(
    store: Store, rig: Rig, workspace: Workspace, collectors: _Collectors = lambda provenance: ()
) -> tuple[Store, Sequence[Collector]]:
    grouping = Grouping.for_rig(rig, store.provenance, store.schema.names)
    if rig.steady:
        store, workspace = reduce_to_plateaus(store, rig, grouping), replace(workspace, client=None)
    job = _plan(store, rig, grouping, workspace)
    provenance = _provenance(store, rig, job)
    if rig.lean and not rig.steady:  # plateaus are few, and are not the rows of the measurements
        names = evaluated_schema(store, job).names
        provenance = replace(provenance, not_stored=tuple(name for name in names if name not in KEPT))

    workspace.progress.start("Evaluating", store.rows)
    shares, target = workspace.shares(store), workspace.file(EVALUATED)
    paths = (
        [target] if len(shares) == 1 else [workspace.part(f"evaluated-{index}.parquet") for index in range(len(shares))]
    )
    tasks = [
        partial(_evaluate_share, share, job, provenance, path, collectors, workspace.advance)
        for share, path in zip(shares, paths, strict=True)
    ]
    (evaluated, filled), *others = workspace.run(tasks)
    for _, more in others:
        for collector, other in zip(filled, more, strict=True):
            collector.merge(other)
    if others:
        evaluated = concatenate([evaluated, *(part for part, _ in others)], provenance, target)
    if target and provenance.not_stored:
        evaluated = LeanStore(evaluated.provenance, target, measurements=store, evaluator=job)
    return evaluated, filled


def with_all_columns(lean: Store, measurements: Store, rig: Rig) -> Store:
    """Stored lean rows, with the measurements and the rig from which they were evaluated."""
    grouping = Grouping.for_rig(rig, measurements.provenance, measurements.schema.names)
    job = _plan(measurements, rig, grouping, Workspace())
    return LeanStore(lean.provenance, lean.data, measurements=measurements, evaluator=job)


def _plan(store: Store, rig: Rig, grouping: Grouping, workspace: Workspace) -> _Job:
    """Settle all that depends on more than one block, and which columns there will be."""
    sources, names = store.provenance.sources, store.schema.names
    rigs = [each for pipe in (rig, *rig.pipes.values()) for each in (pipe, *pipe.fluids.values())]
    has_losses = any(ways.way_among(ways.LOSS_WAYS, source.readings) for source in sources)
    on_flow_curve = has_losses and any(
        each.inferred_rheology or each.k_prime or "viscosity" in each.models for each in rigs
    )
    coefficients = tuple(PIECES[name].column for name in rig.pieces if name != "pipe")
    outputs = ("reynolds", "f_fanning", *coefficients) + (("shear_rate", "wall_shear") if on_flow_curve else ())
    check_entries(store, rig.leave_out)
    recipe = Recipe(
        rig, sources, grouping, outputs, left_out=tuple(rig.leave_out.values()), variables=Variables.of(rig, store)
    )
    notes: list[str] = []
    if recipe.has_tare:
        tares, notes = find_tares(store, recipe)
        recipe = replace(recipe, tares=tares)
    found = first_pass(store, recipe, workspace)
    carried = {
        f"input_{name}" if name.removeprefix("u_") in coefficients else name: name for name in store.provenance.carried
    }
    passed_on = {name: name for name in _PASSED_ON if name in names}
    passed_on |= {name: measured for name, measured in carried.items() if measured in names}
    passed_on |= {name: name for name in names if schema.is_tap_column(name)}
    passed_on |= {
        schema.overruled(role): role for role in CONDITIONS if role in names and getattr(rig, role) is not None
    }
    return _Job(
        replace(found, notes=(*notes, *found.notes)),
        (*(_FROM_READINGS if has_losses else ()), *_further_quantities(store, rigs, found)),
        "pipe" in names or "diameter" in names or any("diameter" in source.constants for source in sources),
        passed_on,
        tuple(carried),
    )


def _further_quantities(store: Store, rigs: Sequence[Rig], found: FirstPass) -> list[str]:
    """The columns that only some runs have."""
    sources, names = store.provenance.sources, store.schema.names
    in_files = {name for source in sources for own in (source.constants, *source.pipes.values()) for name in own}

    def is_known(name: str) -> bool:
        return name in names or name in in_files or any(getattr(each, name) is not None for each in rigs)

    not_round = any(map(is_known, ("inner_diameter", "width", "area")))
    included = {
        "temperature": is_known("temperature"),
        "diameter": is_known("diameter"),
        "length": is_known("length") or any(source.taps for source in sources),
        "pressure": "pressure" in names or found.compressible or any(own.pressure_at for own in found.pieces.values()),
        "mach": found.compressible,
        "entrance_length": not_round or is_known("diameter"),
        "hydraulic_diameter": not_round,
        "poiseuille": not_round,
        "relative_roughness": is_known("roughness"),
        "shear_rate": "shear_rate" in found.recipe.outputs,
        "outlier_ratio": True,
        "n_prime": any(own.kind != "newtonian" for own in found.rheology.values()),
    }
    variables = map(schema.variable_column, found.recipe.rig.variable_names)
    return [*(name for name, wanted in included.items() if wanted), *variables]


def _provenance(store: Store, rig: Rig, job: _Job) -> Provenance:
    found = job.first_pass
    examples = list(_examples(store, found))
    return replace(
        store.provenance,
        stage="evaluated",
        rig=rig.written,
        rig_si=in_si(rig),
        notes=(*store.provenance.notes, *found.notes),
        rheology=found.rheology,
        carried=job.carried,
        example=next(iter(examples), None),
        further_examples=tuple(examples[1:]),
        pieces=found.pieces,
        taps=tuple(found.recipe.taps.values()),
        minor_losses=found.minor_losses,
        in_use=found.in_use,
        unused=found.unused,
        properties=found.properties,
    )


def _examples(store: Store, found: FirstPass) -> Iterator[Example]:
    """One for each sort of piece, from the first source that has it."""
    wanted = {own.piece for own in found.pieces.values()} | {"pipe"}
    seen = set()
    for index, table in store.blocks():
        if index not in seen:
            seen.add(index)
            cells = store.provenance.cells[index] if index < len(store.provenance.cells) else Cells()
            for name, example in _examples_in(
                table[: len(cells.rows) or LISTED_OF_LONG], index, cells, found, set(wanted)
            ):
                wanted.remove(name)
                yield example
        has_only_pipes = not found.pieces
        if has_only_pipes or len(seen) == len(found.recipe.sources):
            return


def _examples_in(
    table: pa.Table, index: int, cells: Cells, found: FirstPass, wanted: Collection[str]
) -> Iterator[tuple[str, Example]]:
    """Of a middling, unflagged row near the start, turbulent if there is one."""
    recipe, source = found.recipe, found.recipe.sources[index]
    reduced = reduce_block(table, index, recipe)
    flag_outliers(found.screening, reduced)
    for piece in [PIECES[name] for name in PIECES if name in wanted]:
        usable = np.flatnonzero((reduced.bits & EXCLUDED_BITS == 0) & np.isfinite(reduced.array(piece.column)))
        turbulent = usable[reduced.array("regime")[usable] == TURBULENT]
        if not len(usable) or "pressure_drop" not in reduced.values:
            continue
        among = turbulent if len(turbulent) else usable
        at = int(among[np.argsort(reduced.array("reynolds")[among])[len(among) // 2]])
        row = table[at : at + 1]
        (part,) = parts_of(row, source, recipe, recipe.grouping(row))
        assert part.setup
        written = dict(zip(cells.headers, cells.rows[at], strict=True)) if cells.rows else {}
        first, last = (
            row[name][0].as_py() if name in row.schema.names else 0 for name in ("source_row", "source_row_last")
        )
        shifts = {
            origin: (float(each["reynolds"][at]), float(each[piece.column][at]))
            for origin, each in reduced.shifts.items()
        }
        place = f"the plateau on lines {first} to {last}" if last else f"line {first}"
        whose = f", for {quoted(part.pipe)}" if found.pieces and part.pipe else ""
        steps = worked_steps(reducer_for(row, index, part, part.setup, recipe), source, written)
        yield piece.name, Example(f"{place} of {source.title}{whose}", steps, budget_of(shifts), piece.symbol)


def _evaluate_share(
    store: Store,
    job: _Job,
    provenance: Provenance,
    path: Path | None,
    collectors: _Collectors,
    advance: Callable[[int], None],
) -> tuple[Store, Sequence[Collector]]:
    filled = collectors(provenance)

    def work(block: tuple[int, pa.Table]) -> tuple[pa.Table, list[Any]]:
        table = job(block[1], block[0])
        return table, [collector.digest(block[0], table) for collector in filled]

    with Sink(path, provenance.not_stored) as sink:
        for table, digests in ordered_map(work, store.blocks(), spare=1):
            sink.add(table)
            for collector, digest in zip(filled, digests, strict=True):
                collector.add(digest)
            advance(len(table))
        return sink.finish(provenance), filled


def _evaluate_block(table: pa.Table, source: int, job: _Job) -> pa.Table:
    recipe, count = job.first_pass.recipe, len(table)
    reduced = reduce_block(table, source, recipe, for_output=True)
    flag_outliers(job.first_pass.screening, reduced)
    reynolds, f_fanning = reduced.array("reynolds"), reduced.array("f_fanning")
    of_reynolds, of_friction, correlation = uncertainty.combined(reduced.shifts) if reduced.shifts else (np.nan,) * 3

    columns = {
        "source_file": table["source_file"],
        "source_row": table["source_row"],
        "group": reduced.groups.to_arrow(),
    }
    if job.has_pipes:
        columns["pipe"] = reduced.pipes.to_arrow()
    numbers = {
        "reynolds": reynolds,
        "f_fanning": f_fanning,
        "f_darcy": DARCY_PER_FANNING * f_fanning,
        "u_reynolds": of_reynolds * reynolds if reduced.shifts else np.nan,
        "u_f_fanning": of_friction * f_fanning if reduced.shifts else np.nan,
    }
    for name in (name for name in recipe.outputs if name in COLUMNS):
        relative = uncertainty.combined(reduced.shifts, name)[1] if reduced.shifts else np.nan
        numbers |= {name: reduced.array(name), f"u_{name}": relative * np.abs(reduced.array(name))}
    columns |= {name: float_column(values, count) for name, values in numbers.items()}
    columns["regime"] = Labels(reduced.array("regime").astype(np.int32), REGIMES).to_arrow()
    columns["flags"] = flag_column(reduced.bits)
    numbers = {name: reduced.values.get(name, np.nan) for name in job.quantities}
    if job.first_pass.origins:
        numbers |= {"u_f_darcy": DARCY_PER_FANNING * of_friction * f_fanning, "correlation_reynolds_f": correlation}
        for name in (name for name in CHARTED if name in job.quantities):
            squares = sum(each.get(name, 0.0) ** 2 for each in reduced.shifts.values())
            numbers[f"u_{name}"] = np.sqrt(squares) * np.abs(reduced.array(name))
    for origin in job.first_pass.origins:
        numbers |= {
            schema.shift_column(*origin, name): reduced.shifts.get(origin, {}).get(name, 0.0) for name in recipe.outputs
        }
    columns |= {name: float_column(values, count) for name, values in numbers.items()}
    return pa.table(columns | {name: table[own] for name, own in job.passed_on.items()})
