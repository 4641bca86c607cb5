"""The fit stage: a summary of evaluated rows → series → fits → an assessment → results in words."""

from dataclasses import dataclass, replace

import numpy as np

from fitting.assessment.assess import Assessment, assess, with_offers_confined
from fitting.assessment.differences import differences
from fitting.assessment.drag_reduction import Reference, find_reference
from fitting.assessment.first_rows import FirstRows
from fitting.assessment.group import FittedGroup
from fitting.correlations.choice import fit_forms
from fitting.correlations.laws import laws_for
from fitting.correlations.request import all_forms, checked_inputs, forms_for
from fitting.correlations.rows.noise import series_by_kind
from fitting.correlations.rows.series import Series
from fitting.correlations.rows.summary import GroupSummary, Summary
from fitting.correlations.typed import input_columns
from fitting.physics.laws import LAWS
from fitting.reporting.words.fits import notes_on_formulas
from fitting.reporting.words.groups import group_in_words
from fitting.reporting.words.verdicts import difference_in_words
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.storage.parallel import ordered_map, process_map
from fitting.storage.provenance import Provenance
from fitting.storage.results import Results
from fitting.storage.store import Store
from fitting.storage.workspace import Progress
from fitting.vocabulary.headers import names_a_time

_MANY_GROUPS = 120
"""From here on, sharing them out saves more than starting the processes costs."""


def new_summary(rig: Rig, provenance: Provenance) -> Summary:
    return Summary(rig, [*laws_for(rig).values(), LAWS["virk"]], input_columns(rig), provenance.pieces)


def summarize(store: Store, rig: Rig, progress: Progress) -> Summary:
    summary = new_summary(rig, store.provenance)
    progress.start("Summing up", store.rows)
    blocks = store.blocks(summary.columns(store.schema.names))
    for digest, count in ordered_map(lambda block: (summary.digest(*block), len(block[1])), blocks):
        summary.add(digest)
        progress.advance(count)
    return summary


def fit(summary: Summary, evaluated: Store, rig: Rig, progress: Progress, own_process: bool = False) -> Results:
    """Fit and assess each group, compare the groups, and put it all into words.

    With ``own_process``, nobody has registered a law or a model, so further processes can share many groups.
    """
    inputs = checked_inputs(evaluated, rig)
    provenance = _provenance_of_results(evaluated.provenance, rig, inputs)
    series = {name: _series_of(name, rows, rig, provenance) for name, rows in summary.groups.items()}
    reference = find_reference(rig.drag_reduction, series) if rig.drag_reduction else None

    fitter = _Fitter(rig, provenance, inputs, reference, FirstRows(evaluated))
    work = [(name, rows, series[name]) for name, rows in summary.groups.items()]
    share_out = own_process and len(work) >= _MANY_GROUPS and reference is None
    assessments = []
    progress.start("Fitting", len(work))
    for assessment in process_map(fitter, work) if share_out else map(fitter, work):
        assessments.append(assessment)
        progress.advance(1)

    assessments = with_offers_confined(assessments, summary.groups, rig, provenance)
    contrasts = differences(series, summary.groups, provenance.pieces, rig)
    return Results(tuple(map(group_in_words, assessments)), provenance, tuple(map(difference_in_words, contrasts)))


@dataclass(frozen=True)
class _Fitter:
    """Fits and assesses one group. It can be sent to another process."""

    rig: Rig
    provenance: Provenance
    inputs: tuple[str, ...]
    reference: Reference | None
    evaluated: FirstRows

    def __call__(self, work: tuple[str, GroupSummary, dict[str, Series]]) -> Assessment:
        name, rows, series = work
        forms = forms_for(name, self.rig, self.inputs, self.provenance)
        fits = fit_forms(forms, series, self.rig, self.provenance.rheology.get(name))
        return assess(FittedGroup(name, rows, series, fits, self.rig, self.provenance, self.evaluated, self.reference))


def _series_of(group: str, rows: GroupSummary, rig: Rig, provenance: Provenance) -> dict[str, Series]:
    is_timed = not rig.steady and any(map(names_a_time, provenance.carried))
    is_tared = any(rig.for_rows(pipe).tare for _, pipe in rows.moments)
    by_kind = series_by_kind(rows, is_tared, is_timed)
    if "n_prime" not in input_columns(rig):
        return by_kind
    # Rows of a Newtonian fluid have no column of n′, nor have those that an early release stored.
    n_prime = provenance.rheology[group].n_prime if group in provenance.rheology else 1.0
    return {
        kind: replace(series, variables={"n_prime": np.full(len(series), n_prime), **series.variables})
        for kind, series in by_kind.items()
    }


def _provenance_of_results(evaluated: Provenance, rig: Rig, inputs: tuple[str, ...]) -> Provenance:
    """Return the rows' provenance with this stage's rig and notes, and without what serves only the report."""
    notes = (*evaluated.notes, *notes_on_formulas(rig, all_forms(rig, inputs)))
    provenance = replace(evaluated, stage="results", rig=rig.written, rig_si=in_si(rig), notes=notes)
    return replace(provenance, cells=(), example=None, further_examples=())
