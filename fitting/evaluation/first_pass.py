"""A first look at a sample of the rows, to settle what depends on all of them: rest, corrections and screens."""

from dataclasses import dataclass, replace

from fitting.errors import InputError
from fitting.evaluation.corrections import flow_curve, kind, minor_loss, straight_pipe, taps, tare
from fitting.evaluation.in_use import settings_without_effect, what_is_in_use
from fitting.evaluation.notes import properties_of, setup_notes
from fitting.evaluation.parts import Plan
from fitting.evaluation.piece_records import piece_records
from fitting.evaluation.screens import Screening, build_screening
from fitting.evaluation.survey import Survey
from fitting.storage.provenance import Provenance
from fitting.vocabulary.error_sources import ErrorSource
from fitting.vocabulary.phrases import listing
from fitting.vocabulary.ways import MEASURED

CORRECTIONS = (taps, tare, minor_loss, flow_curve, straight_pipe, kind)
"""In the order in which they are estimated. Each sees the rows as those before it have amended them."""


@dataclass(frozen=True)
class FirstPass:
    plan: Plan
    screening: Screening
    error_sources: tuple[ErrorSource, ...]
    has_expanding_gas: bool
    provenance: Provenance
    """That of the measurements, with all that was settled."""


def calibrate(survey: Survey) -> Survey:
    """Return the survey with the corrections that its rig asks for. A plain pipe has none, and is reduced once."""
    for correction in CORRECTIONS:
        if estimates := correction.estimate(survey):
            survey = survey.corrected_by(estimates)
    return survey


def first_pass(survey: Survey) -> FirstPass:
    survey = calibrate(survey.with_rest())
    survey.refuse_if_nothing_is_usable()
    plan, reduced = survey.plan, survey.reduced
    pieces, rheology = piece_records(survey), flow_curve.records(survey)
    inferred = {group for group, curve in rheology.items() if curve.inferred}
    rows_per_sampled = survey.store.rows / reduced.count
    # Rows outside the sample may have any error that is stated.
    unseen_errors = _stated_errors(plan) if rows_per_sampled > 1 else []
    properties = (properties_of(part.setup) for part in survey.one_part_of_each_setup)
    provenance = replace(
        survey.store.provenance,
        notes=(*survey.store.provenance.notes, *_notes(survey)),
        rheology=rheology,
        minor_losses=minor_loss.records(survey),
        taps=tuple(correction.choice for correction in plan.corrections_of_kind(taps.Taps).values()),
        pieces=pieces,
        in_use=what_is_in_use(survey),
        unused=settings_without_effect(survey),
        properties=tuple(dict.fromkeys(filter(None, properties))),
    )
    return FirstPass(
        plan=plan,
        screening=build_screening(reduced, plan.rig, plan.variables.columns, inferred, pieces, rows_per_sampled),
        error_sources=tuple(dict.fromkeys((*reduced.shifts, *unseen_errors))),
        has_expanding_gas="mach" in reduced.values,
        provenance=provenance,
    )


def _notes(survey: Survey) -> tuple[str, ...]:
    plan = survey.plan
    notes = [note for estimates in plan.estimates for note in estimates.notes]
    notes += [*survey.unknown_fluids, *_notes_on_unused_errors(survey)]
    for part in survey.one_part_of_each_setup:
        notes += setup_notes(part.setup, plan.sources[part.source])
    return tuple(dict.fromkeys(notes))


def _stated_errors(plan: Plan) -> list[ErrorSource]:
    sources = []
    for rig in (plan.rig, *plan.rig.pipes.values()):
        sources += [ErrorSource("random", quantity) for quantity in rig.random]
        sources += [ErrorSource("systematic", quantity) for quantity in rig.systematic]
    return list(dict.fromkeys(sources))


def _notes_on_unused_errors(survey: Survey) -> list[str]:
    """An uncertainty of a flow or a loss that was not measured is refused, since it was surely meant for another."""
    notes, sources = [], survey.plan.sources
    for error in _stated_errors(survey.plan):
        if error in survey.reduced.shifts:
            continue
        quantity = error.quantity
        if quantity in MEASURED:
            measured = dict.fromkeys(role for source in sources for role in source.readings if role in MEASURED)
            raise InputError(
                f"{sources[0].file}: a {error.kind} uncertainty is stated for {quantity}, but what is measured is "
                f"{listing(measured)}. State it for one of those."
            )
        notes.append(
            f"The {error.kind} uncertainty of {quantity} has no effect, as the reduction does not use {quantity}."
        )
    return notes
