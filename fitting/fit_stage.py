"""The fit stage: a summary of evaluated rows → results."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fitting.assessment import conclusions
from fitting.assessment.differences import differences
from fitting.assessment.drag_reduction import Reference, drag_reduction, find_reference
from fitting.assessment.findings import diagnose
from fitting.assessment.first_rows import FirstRows
from fitting.assessment.group import FittedGroup, main_kind
from fitting.assessment.own_values import check_own_values
from fitting.assessment.piece_findings import piece_findings
from fitting.assessment.piece_results import found_in, piece_result
from fitting.assessment.published import compare_piece
from fitting.assessment.scope import keep_options_to_their_groups
from fitting.assessment.verdicts import compare, ranked
from fitting.correlations.choice import best_model, fit_forms
from fitting.correlations.form import Form
from fitting.correlations.laws import laws_for
from fitting.correlations.models import check_names_of_models, find_form, names_to_fit
from fitting.correlations.rows.axes import PIECE
from fitting.correlations.rows.noise import series_by_kind, straightened
from fitting.correlations.rows.series import Series, series_named
from fitting.correlations.rows.summary import GroupSummary, Summary
from fitting.correlations.typed import input_columns
from fitting.correlations.typed_checks import check_against_columns, check_texts
from fitting.errors import InputError, setting_error, suggest
from fitting.physics.laws import LAWS, Law
from fitting.pieces.registry import PIECES
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.rig.piece_keys import check_pieces
from fitting.storage import schema
from fitting.storage.columns import numeric_columns
from fitting.storage.parallel import ordered_map, process_map
from fitting.storage.provenance import PieceRecord, Provenance, Rheology
from fitting.storage.results import Comparison, Difference, DragReduction, Fit, Group, Results, TurbulentRows
from fitting.storage.store import Store
from fitting.storage.workspace import Progress
from fitting.vocabulary.error_sources import SETTING, TARE
from fitting.vocabulary.flags import REASONS
from fitting.vocabulary.headers import names_a_time
from fitting.vocabulary.phrases import listing

_MANY_GROUPS = 120
"""From here on, sharing them out saves more than starting the processes costs."""


def check_request(rig: Rig) -> None:
    """Refuse unknown names before any long work is done."""
    check_texts(rig)
    check_pieces(rig)
    check_names_of_models(rig)
    forms = _all_forms(rig, rig.variable_names)
    known = [key for form in forms for name in form.model.coefficients for key in (name, f"{form.name}.{name}")]
    for table, names in (("fix", rig.fix), ("bounds", rig.bounds)):
        for name in names:
            if name not in known:
                message = f"{table}: no model that is fitted has a coefficient '{name}'. {suggest(name, known)}"
                raise setting_error(message, table, name)
    laws_for(rig)


def _all_forms(rig: Rig, inputs: Collection[str]) -> list[Form]:
    return [find_form(name, rig, inputs, piece) for piece in rig.pieces for name in names_to_fit(rig, piece)]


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
    """With ``own_process``, nobody has registered a law or a model, so further processes can share many groups."""
    provenance = evaluated.provenance
    inputs = _inputs_of_formulas(evaluated, rig)
    for name in (form.name for form in _all_forms(rig, inputs) if form.rows == "flow_curve"):
        if "shear_rate" not in provenance.units:
            raise InputError(
                f"{provenance.sources[0].file}: the model {name} needs flows and pressure drops that were evaluated "
                f"for it. Give raw readings, and set `models = '{name}'` before the rows are evaluated."
            )
    notes = (*provenance.notes, *_notes_on_formulas(rig, inputs))
    provenance = replace(
        provenance,
        stage="results",
        rig=rig.written,
        rig_si=in_si(rig),
        notes=notes,
        cells=(),
        example=None,
        further_examples=(),
    )
    timed = not rig.steady and any(map(names_a_time, provenance.carried))
    points = {name: series_by_kind(group, rig.tare, timed) for name, group in summary.groups.items()}
    if "n_prime" in input_columns(rig):
        points = {name: _with_n_prime(kinds, provenance.rheology.get(name)) for name, kinds in points.items()}
    turbulent = {name: kinds["turbulent"] for name, kinds in points.items()}
    reference = find_reference(rig.drag_reduction, turbulent) if rig.drag_reduction else None
    progress.start("Fitting", len(points))
    work = [(name, group, points[name]) for name, group in summary.groups.items()]
    fitter = _Fitter(provenance, rig, inputs, reference, FirstRows(evaluated))
    spread = own_process and len(work) >= _MANY_GROUPS and reference is None
    groups = []
    for group in process_map(fitter, work) if spread else map(fitter, work):
        groups.append(group)
        progress.advance(1)
    pipes = {name: {pipe for _, pipe in group.sizes} for name, group in summary.groups.items()}
    groups = keep_options_to_their_groups(groups, pipes, rig, provenance)
    read_at_rest = {name for name, group in summary.groups.items() if group.standstill}
    tared_alone = read_at_rest if rig.by and len(read_at_rest) > 1 else set()  # a single tare serves all groups
    return Results(tuple(groups), provenance, _differences(points, provenance.pieces, tared_alone))


def _differences(
    points: Mapping[str, Mapping[str, Series]], pieces: Mapping[str, PieceRecord], tared_alone: set[str]
) -> tuple[Difference, ...]:
    """Between pipes, and between groups of the same piece: not between an elbow and a valve."""
    alike: dict[tuple[str, str], dict[str, Mapping[str, Series]]] = {}
    for name, own in points.items():
        record = pieces.get(name)
        if not (record and record.datum):
            key = (PIECES[record.piece].symbol, record.kind or record.pipe) if record else ("f", "")
            unshared = (SETTING, TARE) if name in tared_alone else (SETTING,)
            alike.setdefault(key, {})[name] = {kind: part.owning(unshared, name) for kind, part in own.items()}
    return tuple(found for (symbol, _), groups in alike.items() for found in differences(groups, symbol))


def _inputs_of_formulas(evaluated: Store, rig: Rig) -> tuple[str, ...]:
    """The names that have a value in each row. It asks about any other that looks as if it should."""
    provenance, numeric = evaluated.provenance, numeric_columns(evaluated.schema)
    of_variables = {header for source in provenance.sources for header in source.variables.values()}
    headers = [name.removeprefix("input_") for name in provenance.carried if name in numeric]
    headers += [header for source in provenance.sources for own in source.readings.values() for header in own.columns]
    own_columns = [name for name in numeric if name.isidentifier() and not name.startswith(schema.VARIABLE)]
    check_against_columns(rig, own_columns, [header for header in dict.fromkeys(headers) if header not in of_variables])
    return (*own_columns, *rig.variable_names, "n_prime")


def _notes_on_formulas(rig: Rig, inputs: tuple[str, ...]) -> Iterator[str]:
    forms = {form.name: form for form in _all_forms(rig, inputs)}
    if unpicked := [name for name in rig.formulas if name not in forms]:
        yield f"`models` names some formulas but not {listing(unpicked, 'or')}, which is therefore not fitted."
    for key in (*rig.fix, *rig.bounds) if rig.formulas else ():
        having = [name for name, form in forms.items() if key in form.model.coefficients]
        if len(having) > 1 and (own := next((name for name in having if name in rig.formulas), None)):
            yield f"What is set for {key} applies to {listing(having)}. For your formula alone, write {own}.{key}."


def _with_n_prime(kinds: Mapping[str, Series], rheology: Rheology | None) -> dict[str, Series]:
    """Rows of a Newtonian fluid have no column of n′, nor have those that an early release stored."""
    n_prime = rheology.n_prime if rheology else 1.0
    return {
        kind: replace(own, variables={"n_prime": np.full(len(own), n_prime), **own.variables})
        for kind, own in kinds.items()
    }


@dataclass(frozen=True)
class _Fitter:
    """Fits one group. It can be sent to another process."""

    provenance: Provenance
    rig: Rig
    inputs: tuple[str, ...]
    reference: Reference | None
    first_rows: FirstRows

    def __call__(self, work: tuple[str, GroupSummary, Mapping[str, Series]]) -> Group:
        name, summary, points = work
        record, rheology = self.provenance.pieces.get(name), self.provenance.rheology.get(name)
        losses = self.provenance.minor_losses.get(name, ())
        if record:
            fits = self._fits_of_piece(record, points)
        else:
            forms = [] if any(loss.dominates for loss in losses) else self._forms_of_pipe(rheology)
            fits = fit_forms(forms, points, self.rig, rheology)
        reference = (
            None if record or (self.reference and self.reference.solvent is points["turbulent"]) else self.reference
        )
        fitted = FittedGroup(
            summary=summary,
            points={kind: straightened(own) for kind, own in points.items()},
            measured=points,
            fits=fits,
            rig=self.rig,
            provenance=self.provenance,
            rheology=None if record else rheology,
            drag_reducing=reference is not None,
            best_model=best_model(fits, PIECE if record else main_kind(points, rheology)),
            minor_losses=losses,
            first_rows=partial(self.first_rows.of, name),
            record=record,
        )
        return _concluded(name, fitted, drag_reduction(points["turbulent"], reference) if reference else None)

    def _fits_of_piece(self, record: PieceRecord, points: Mapping[str, Series]) -> dict[str, Fit]:
        forms = [find_form(name, self.rig, self.inputs, record.piece) for name in names_to_fit(self.rig, record.piece)]
        return fit_forms(forms, points, self.rig, None)

    def _forms_of_pipe(self, rheology: Rheology | None) -> list[Form]:
        names = names_to_fit(self.rig)
        if rheology and rheology.inferred and not self.rig.models:
            names.remove("laminar")  # it holds by construction
        if rheology and rheology.kind == "newtonian" and "viscosity" not in names:
            names.append("viscosity")
        forms = [find_form(name, self.rig, self.inputs) for name in names]
        if rheology and rheology.solutions:  # they have no flow curve in common
            return [form for form in forms if form.rows != "flow_curve"]
        return forms


def _concluded(name: str, fitted: FittedGroup, drag: DragReduction | None) -> Group:
    """Compare, diagnose, and put it into words."""
    summary, rheology, found = fitted.summary, fitted.rheology, found_in(fitted)
    budget, own_values = conclusions.budget(fitted), check_own_values(fitted)
    findings = (*diagnose(fitted), *own_values.findings)
    if fitted.record and (piece := piece_result(fitted, found)):
        comparisons = compare_piece(fitted.record, fitted.measured[PIECE], fitted.rig)
        findings = (*piece_findings(fitted, found, comparisons, findings), *findings)
        conclusion, remarks = conclusions.of_piece(fitted, piece, found, comparisons, findings)
    else:
        piece, comparisons = None, _comparisons(fitted, laws_for(fitted.rig))
        conclusion = conclusions.conclusion(fitted, comparisons, findings, drag)
        remarks = conclusions.remarks(fitted, findings, drag)
    return Group(
        name=name,
        conclusion=conclusion,
        remarks=remarks,
        in_doubt=bool(conclusions.doubts(findings)),
        own_values=own_values.agreeing,
        varied=tuple(fitted.varied),
        rows={kind: summary.rows[kind] for kind in ("total", "usable", "laminar", "transitional", "turbulent")},
        flags={flag: summary.flags[flag] for flag in REASONS if summary.flags[flag]},
        outliers=tuple(summary.listed.get("outlier", ())),
        fits=fitted.fits,
        comparisons=comparisons,
        findings=findings,
        best_model=fitted.best_model,
        best_law=next((law for law, item in comparisons.items() if item.rank == 1), None),
        uncertainty=conclusions.uncertainty_statement(fitted, budget),
        budget=budget,
        rheology=rheology,
        drag_reduction=drag,
        minor_loss=fitted.minor_losses[0] if fitted.minor_losses else None,
        turbulent_rows=_turbulent_rows(fitted.measured["turbulent"])
        if rheology and rheology.herschel_bulkley
        else None,
        piece=piece,
        includes_systematic_errors=bool(conclusions.stated_systematic_errors(fitted)),
    )


def _turbulent_rows(points: Series) -> TurbulentRows:
    shown = points.take(
        np.argsort(points.x)[np.unique(np.linspace(0, len(points) - 1, min(len(points), 40)).astype(int))]
    )
    return TurbulentRows(*(tuple(values.tolist()) for values in (np.exp(shown.x), np.exp(shown.y), shown.reading)))


def _comparisons(fitted: FittedGroup, laws: Mapping[str, Law]) -> dict[str, Comparison]:
    x = np.concatenate([fitted.points[kind].x for kind in ("laminar", "transitional", "turbulent")])
    if not len(x):
        return {}
    asked = {*fitted.rig.compare, *fitted.rig.laws}
    chosen = {name: law for name, law in laws.items() if name in asked or _applies(law, fitted)}
    chosen |= {"virk": LAWS["virk"]} if fitted.drag_reducing else {}
    extent = math.exp(x.min()), math.exp(x.max())
    return ranked(
        {
            name: compare(
                law,
                series_named(law.regime, fitted.measured),
                fitted.rheology,
                fitted.fits,
                extent,
                fitted.rig.tolerance,
            )
            for name, law in chosen.items()
        },
        chosen,
        fitted.measured["turbulent"],
        fitted.rheology,
    )


def _applies(law: Law, fitted: FittedGroup) -> bool:
    """Whether what a law needs is known, and comparing with it would not be circular."""
    if fitted.assumes_a_law(law.regime):
        return False
    if "yield_ratio" in law.needs:
        return bool(fitted.rheology and fitted.rheology.herschel_bulkley)
    if law.regime == "laminar":
        return not (fitted.rheology and fitted.rheology.inferred) and bool(
            np.isfinite(fitted.points["laminar"].poiseuille).all()
        )
    if "relative_roughness" in law.needs:
        roughness = fitted.points["turbulent"].relative_roughness
        return bool(np.any(roughness > 0) if law.fully_rough_only else np.isfinite(roughness).any())
    if "n_prime" in law.needs and fitted.rheology and fitted.rheology.herschel_bulkley:
        return False
    return ("n_prime" in law.needs) == fitted.non_newtonian or (law.name == "prandtl")
