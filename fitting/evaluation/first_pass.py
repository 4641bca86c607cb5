"""A first look at a bounded sample of the rows, to settle what depends on all of them: flow curves and screens."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np
import pyarrow as pa

from fitting.errors import InputError
from fitting.evaluation import minor_loss
from fitting.evaluation.flow_curve import FlowCurve, NoFlowCurve, infer
from fitting.evaluation.in_use import what_is_in_use
from fitting.evaluation.minor_loss import FittedLoss
from fitting.evaluation.notes import properties_of, setup_notes
from fitting.evaluation.piece_records import piece_records, straight_pipes
from fitting.evaluation.rows import Part, Recipe, Reduced, reduce_block, reducer_for
from fitting.evaluation.screens import Screening, build_screening
from fitting.evaluation.taps import choose_taps, step_shares
from fitting.evaluation.tare import find_tares
from fitting.evaluation.uncertainty import Origin
from fitting.physics.flow import TRANSITIONAL
from fitting.storage import schema
from fitting.storage.columns import Labels, floats, split
from fitting.storage.parallel import ordered_map
from fitting.storage.provenance import InUse, MinorLoss, PieceRecord, Properties, Rheology, Source, TapChoice, Unused
from fitting.storage.sampling import Sample, lottery
from fitting.storage.store import Store
from fitting.storage.workspace import Workspace
from fitting.vocabulary.flags import REASONS, UNUSABLE_BITS, names_of
from fitting.vocabulary.phrases import listing, plain, quoted
from fitting.vocabulary.roles import LABELS, TAPS
from fitting.vocabulary.ways import MEASURED

SAMPLE_ROWS = 20_000


@dataclass(frozen=True)
class FirstPass:
    recipe: Recipe
    screening: Screening
    origins: tuple[Origin, ...]
    rheology: dict[str, Rheology]
    notes: tuple[str, ...]
    compressible: bool
    """Some rows are reduced as a gas that expands."""
    minor_losses: dict[str, tuple[MinorLoss, ...]]
    pieces: dict[str, PieceRecord]
    in_use: tuple[InUse, ...]
    unused: tuple[Unused, ...]
    properties: tuple[Properties, ...]


def first_pass(store: Store, recipe: Recipe, workspace: Workspace) -> FirstPass:
    rows = _draw(store, recipe, workspace)
    blocks = [
        (int(index), rows.take(own) if not isinstance(own, slice) else rows)
        for (index,), own in split(Labels.of(rows["_source"]))
    ]
    recipe = replace(recipe, variables=recipe.variables.with_solutions_of(rows))
    reduced, parts = _reduce_all(blocks, recipe)
    setups = [(index, part.setup) for index, part in parts if part.setup]
    notes = [part.message for _, part in parts if part.fault == "unknown_fluid"]
    _refuse_if_nothing_usable(reduced, recipe, len(rows) < store.rows, notes)

    if taps := _tap_choices(blocks, recipe):
        recipe = replace(recipe, taps=taps)
        if recipe.has_tare:  # it depends on the taps in use
            recipe = replace(recipe, tares=find_tares(store, recipe)[0])
        reduced, _ = _reduce_all(blocks, recipe)
    kind = next((setup.inferred for _, setup in setups if setup.inferred), None)
    at_steps = _losses_at_steps(blocks, recipe) if recipe.rig.minor_loss_unknown else {}
    if recipe.rig.minor_loss and any(choice.has_step for choice in taps.values()):
        notes.append("The minor loss is not taken off, since the taps in use lie to one side of the step.")
    if not at_steps and any(setup.rig.minor_loss_unknown and not setup.reduced for _, setup in setups):
        recipe = replace(recipe, losses=_minor_losses(blocks, reduced, kind, recipe))
        reduced, _ = _reduce_all(blocks, recipe)
    if kind:
        recipe = replace(recipe, curves=_flow_curves(reduced, _solutions(blocks, recipe), kind, recipe, notes))
        reduced, _ = _reduce_all(blocks, recipe)
    if straights := recipe.has_pieces and straight_pipes(reduced, (own for _, own in parts), recipe.sources[0].file):
        recipe = replace(recipe, straights=straights)
        reduced, _ = _reduce_all(blocks, recipe)
    pieces = piece_records(reduced, parts, recipe) if recipe.has_pieces else {}
    rheology = _rheology(blocks, recipe)
    inferred = {group for group, own in rheology.items() if own.inferred}
    screening = build_screening(reduced, recipe.rig, recipe.variables.columns, inferred, pieces, store.rows / len(rows))
    notes += _unused_uncertainties(reduced, recipe)
    notes += [note for index, setup in setups for note in setup_notes(setup, recipe.sources[index])]
    return FirstPass(
        recipe,
        screening,
        _origins(reduced, recipe, store),
        rheology,
        tuple(dict.fromkeys(notes)),
        "mach" in reduced.values,
        at_steps | {group: loss.records for group, loss in recipe.losses.items()},
        pieces,
        *what_is_in_use(_with_rows(parts, blocks, recipe), reduced),
        tuple(dict.fromkeys(own for _, setup in setups for own in properties_of(setup))),
    )


def _with_rows(
    parts: list[tuple[int, Part]], blocks: list[tuple[int, pa.Table]], recipe: Recipe
) -> list[tuple[Source, Part, np.ndarray]]:
    """Each part that has a setup, with its source and its rows in the whole sample."""
    starts = accumulate((len(table) for _, table in blocks), initial=0)
    rows = {index: start + np.arange(len(table)) for (index, table), start in zip(blocks, starts, strict=False)}
    return [(recipe.sources[index], part, rows[index][part.rows]) for index, part in parts if part.setup]


def _draw(store: Store, recipe: Recipe, workspace: Workspace) -> pa.Table:
    workspace.progress.start("Surveying", store.rows)
    sample = Sample(SAMPLE_ROWS)
    for held in workspace.run(
        [partial(_draw_share, share, recipe, workspace.advance) for share in workspace.shares(store)]
    ):
        sample.add(held)
    return sample.rows()


def _draw_share(store: Store, recipe: Recipe, advance: Callable[[int], None]) -> pa.Table:
    sample = Sample(SAMPLE_ROWS)
    wanted = [name for name in store.schema.names if name not in store.provenance.carried and name != "source_file"]
    wanted += recipe.variables.read

    def pick(block: tuple[int, pa.Table]) -> tuple[pa.Table, int]:
        index, table = block
        picked = sample.pick(table, recipe.grouping(table), lottery(table["source_row"].to_numpy(), index))
        return picked.append_column("_source", pa.array(np.full(len(picked), index))), len(table)

    for picked, count in ordered_map(pick, store.blocks([*wanted, *(name for name, _ in recipe.grouping.columns)])):
        sample.add(picked)
        advance(count)
    return sample.held()


def _reduce_all(blocks: list[tuple[int, pa.Table]], recipe: Recipe) -> tuple[Reduced, list[tuple[int, Part]]]:
    """The sample's rows from all sources as one, and each source's parts."""
    each = [reduce_block(table, index, recipe) for index, table in blocks]
    parts = [(index, part) for (index, _), own in zip(blocks, each, strict=True) for part in own.parts]
    if len(each) == 1:
        return each[0], parts
    groups, pipes = (
        Labels.of(pa.concat_arrays([getattr(own, name).to_arrow() for own in each])) for name in ("groups", "pipes")
    )
    whole = Reduced(len(groups.codes), groups, pipes, np.concatenate([own.bits for own in each]))
    start = 0
    for own in each:
        rows = np.arange(start, start := start + own.count)
        whole.put_all(rows, own.values, own.shifts)
    return whole, parts


def _refuse_if_nothing_usable(reduced: Reduced, recipe: Recipe, sampled: bool, notes: list[str]) -> None:
    if np.any(reduced.bits & UNUSABLE_BITS == 0):
        return
    if notes:
        raise InputError(notes[0])
    counts = Counter(name for bits in reduced.bits.tolist() for name in names_of(bits))
    remedies = {
        "no_loss": (
            "If inlet and outlet are swapped, name them the other way round; to reverse a column, give it scale = -1. "
            'If the pressure does rise, as across an expansion, set `piece = "fitting"`.'
        ),
        "negative_flow": "To reverse a column, give it scale = -1 under [columns].",
        "wrong_phase": "Check the temperature's unit and the pressure, or set `phase`.",
        "bad_property": "Check the units of temperature and pressure.",
        "outside_table": "Extend the property table to these temperatures.",
    }
    causes = listing(
        f"{REASONS[name]} ({count:,}{' of the rows sampled' * sampled})" for name, count in counts.most_common(3)
    )
    if unreadable := recipe.sources[0].unreadable:
        remedies["not_a_number"] = f"Write plain numbers in place of {listing(unreadable)}."
    remedy = remedies.get(counts.most_common(1)[0][0], "`pipefit inspect` shows how the file is read.")
    raise InputError(
        f"{listing(dict.fromkeys(source.file for source in recipe.sources), most=3)}: no row can be used: {causes}. "
        f"{remedy}"
    )


def _tap_choices(blocks: list[tuple[int, pa.Table]], recipe: Recipe) -> dict[int, TapChoice]:
    choices = {}
    for index, table in blocks:
        source = recipe.sources[index]
        if not source.taps:
            continue
        reduced = reduce_block(table, index, recipe)
        usable = reduced.bits & UNUSABLE_BITS == 0
        settled = reduced.array("entrance_length")[usable & (reduced.array("regime") != TRANSITIONAL)]
        longest = float(np.fmax.reduce(settled, initial=np.nan))
        each = [
            choose_taps(index, np.array(source.taps), taps[usable], longest if longest > 0 else None)
            for taps in _linearised_taps(table, index, recipe, reduced.parts)
        ]
        choices[index] = max(each, key=lambda choice: sum(choice.used))
    return choices


def _losses_at_steps(blocks: list[tuple[int, pa.Table]], recipe: Recipe) -> dict[str, tuple[MinorLoss, ...]]:
    losses: dict[str, tuple[MinorLoss, ...]] = {}
    for index, table in blocks:
        if index in recipe.taps and recipe.taps[index].has_step:
            reduced = reduce_block(table, index, recipe)
            shares = step_shares(recipe.taps[index], _linearised_taps(table, index, recipe, reduced.parts)[0])
            for (group,), own in split(reduced.groups):
                rows = np.arange(reduced.count)[own][
                    (reduced.bits[own] & UNUSABLE_BITS == 0) & np.isfinite(shares[own])
                ]
                if len(rows):
                    values = {name: reduced.array(name)[rows] for name in minor_loss.NEEDED}
                    losses[group] = (minor_loss.loss_at_step(values, shares[rows]),)
    return losses


def _linearised_taps(table: pa.Table, index: int, recipe: Recipe, parts: list[Part]) -> list[np.ndarray]:
    """The one or two forms of ``Reducer.linearised_taps``, for all rows."""
    source = recipe.sources[index]
    role = next(role for role in TAPS if role in source.readings)
    first = np.column_stack([floats(table, name) for name in schema.tap_columns(role, len(source.taps))])
    second = first.copy()
    for part in parts:
        if part.setup and part.setup.taps and part.setup.pressure_from_gauges:
            reducer = reducer_for(table, index, part, part.setup, recipe)
            forms = reducer.linearised_taps(reducer())
            first[part.rows], second[part.rows] = forms[0], forms[-1]
    return [first] if np.array_equal(first, second, equal_nan=True) else [first, second]


def _minor_losses(
    blocks: list[tuple[int, pa.Table]], reduced: Reduced, kind: str | None, recipe: Recipe
) -> dict[str, FittedLoss]:
    losses, members = {}, {}
    of_pipes = (reduced.bits & UNUSABLE_BITS == 0) & np.isfinite(reduced.array("wall_shear"))
    for (group,), own in split(reduced.groups):
        rows = np.arange(reduced.count)[own][of_pipes[own]]
        if not len(rows):
            continue
        members[group], values = rows, {name: reduced.array(name)[rows] for name in minor_loss.NEEDED}
        inferred = kind if np.isnan(values["viscosity"]).all() else None
        try:
            losses[group] = minor_loss.fit_minor_loss(values, recipe.rig, inferred)
        except minor_loss.NoMinorLoss as reason:
            raise InputError(
                f"{_place(group, recipe)}: the minor loss cannot be fitted: {reason}. Add rows, or give `minor_loss`."
            ) from None
    corrected, _ = _reduce_all(blocks, replace(recipe, losses=losses))
    return {group: loss.absorbing(corrected.shifts_of(members[group])) for group, loss in losses.items()}


def _place(group: str, recipe: Recipe) -> str:
    return f"{recipe.sources[0].file}, group {quoted(group)}" if recipe.grouping.columns else recipe.sources[0].file


def _solutions(blocks: list[tuple[int, pa.Table]], recipe: Recipe) -> Labels:
    each = [recipe.variables.solution_labels(table, recipe.grouping(table)).to_arrow() for _, table in blocks]
    return Labels.of(pa.concat_arrays(each))


def _flow_curves(
    reduced: Reduced, solutions: Labels, kind: str, recipe: Recipe, notes: list[str]
) -> dict[str, FlowCurve]:
    curves, failures = {}, []
    wanting = (
        (reduced.bits & UNUSABLE_BITS == 0)
        & np.isnan(reduced.array("viscosity"))
        & np.isfinite(reduced.array("shear_rate"))
    )
    for (group, solution), own in split(reduced.groups, solutions):
        rows = np.arange(reduced.count)[own][wanting[own]]
        if not len(rows):
            continue
        rate, shear, f_fanning, kelvin = (
            reduced.array(name)[rows] for name in ("shear_rate", "wall_shear", "f_fanning", "temperature")
        )
        shifts, where = reduced.shifts_of(rows), _place(group, recipe)
        where = where if solution == group else f"{recipe.sources[0].file}, {solution}"
        try:
            curves[solution] = infer(kind, rate, shear, f_fanning, shifts, recipe.rig.laminar_below)
        except NoFlowCurve as reason:
            failures.append(
                f"{where}: the viscosity cannot be inferred: {reason}. Add slower rows, or give `viscosity`."
            )
        if np.ptp(kelvin) > 1:
            notes.append(
                f"{where}: the temperature varies by {plain(np.ptp(kelvin), 2)} K, but one flow curve serves all rows."
            )
        if np.isnan(f_fanning).all():
            notes.append("No density is given, so there is no Re or f, and every row is taken to be laminar.")
    if failures and not curves:
        raise InputError(failures[0])
    notes += failures
    return curves


def _rheology(blocks: list[tuple[int, pa.Table]], recipe: Recipe) -> dict[str, Rheology]:
    """By group, the flow curve that was inferred or stated."""
    found: dict[str, dict[str, Rheology]] = {}
    for _, table in blocks:
        groups = recipe.grouping(table)
        labels = groups, recipe.variables.solution_labels(table, groups)
        for (group, solution, pipe, fluid), _ in split(*labels, *(Labels.from_table(table, name) for name in LABELS)):
            rig = recipe.rig.for_rows(pipe, fluid)
            if curve := (recipe.curves or {}).get(solution):
                found.setdefault(group, {})[solution] = curve.record()
            elif rig.n_prime and rig.k_prime:
                kind = "yield_stress" if rig.yielding else "power_law"
                is_the_pipes_own = recipe.variables.columns and rig.n_prime != recipe.rig.for_rows("", fluid).n_prime
                name = f"pipe {pipe}" if is_the_pipes_own else solution
                found.setdefault(group, {})[name] = Rheology(kind, rig.n_prime, rig.k_prime, False, 0.0, rig.yielding)
    return {group: _of_several(solutions) for group, solutions in found.items()}


def _of_several(solutions: dict[str, Rheology]) -> Rheology:
    middle = sorted(solutions.values(), key=lambda own: own.n_prime)[len(solutions) // 2]
    each: dict[str, tuple[float, ...]] = {name: (own.n_prime, own.k_prime) for name, own in solutions.items()}
    if len(set(each.values())) == 1:
        return middle
    return replace(middle, u_n_prime=0.0, herschel_bulkley=(), solutions=each)


def _stated(recipe: Recipe) -> Iterator[Origin]:
    for rig in (recipe.rig, *recipe.rig.pipes.values()):
        yield from (("random", quantity) for quantity in rig.random)
        yield from (("systematic", quantity) for quantity in rig.systematic)


def _origins(reduced: Reduced, recipe: Recipe, store: Store) -> tuple[Origin, ...]:
    """Those that the sample shows, and any that rows outside it may have."""
    unseen = _stated(recipe) if reduced.count < store.rows else ()
    return tuple(dict.fromkeys((*reduced.shifts, *unseen)))


def _unused_uncertainties(reduced: Reduced, recipe: Recipe) -> list[str]:
    notes = []
    for kind, quantity in dict.fromkeys(_stated(recipe)):
        if (kind, quantity) in reduced.shifts:
            continue
        if quantity in MEASURED:
            measured = listing(
                dict.fromkeys(role for source in recipe.sources for role in source.readings if role in MEASURED)
            )
            raise InputError(
                f"{recipe.sources[0].file}: a {kind} uncertainty is stated for {quantity}, but what is measured is "
                f"{measured}. State it for one of those."
            )
        notes.append(f"The {kind} uncertainty of {quantity} has no effect, as the reduction does not use {quantity}.")
    return notes
