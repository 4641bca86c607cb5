"""The fit stage: a summary of evaluated rows → results."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from fitting.comparison.drag_reduction import Reference, drag_reduction, find_reference
from fitting.comparison.groups import differences
from fitting.comparison.verdicts import compare, ranked
from fitting.correlations.choice import best_model, fit_forms
from fitting.correlations.form import Form
from fitting.correlations.laws import laws_for
from fitting.correlations.models import find_form, names_to_fit
from fitting.correlations.rows.points import Points, rows_named
from fitting.correlations.rows.summary import GroupSummary, Summary
from fitting.correlations.rows.trend import on_one_curve
from fitting.correlations.rows.weighting import weighted_points
from fitting.correlations.typed import input_columns
from fitting.correlations.typed_checks import check_against_columns, check_texts
from fitting.diagnosis import conclusions
from fitting.diagnosis.findings import diagnose
from fitting.diagnosis.first_rows import FirstRows
from fitting.diagnosis.group import FittedGroup, main_kind
from fitting.diagnosis.own_values import check_own_values
from fitting.errors import InputError, suggest
from fitting.physics.laws import LAWS, Law
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.storage import schema
from fitting.storage.columns import numeric_columns
from fitting.storage.parallel import ordered_map, process_map
from fitting.storage.provenance import Provenance, Rheology
from fitting.storage.results import Comparison, Group, Results, TurbulentRows
from fitting.storage.store import Store
from fitting.storage.workspace import Progress
from fitting.vocabulary.flags import REASONS
from fitting.vocabulary.headers import names_a_time
from fitting.vocabulary.phrases import listing

_MANY_GROUPS = 120
"""From here on, sharing them out saves more than starting the processes costs."""


def check_request(rig: Rig) -> None:
    """Refuse unknown names before any long work is done."""
    check_texts(rig)
    forms = [find_form(name, rig, rig.variable_names) for name in names_to_fit(rig)]
    known = [key for form in forms for name in form.model.coefficients for key in (name, f"{form.name}.{name}")]
    for table, names in (("fix", rig.fix), ("bounds", rig.bounds)):
        for name in names:
            if name not in known:
                raise InputError(f"{table}: no model that is fitted has a coefficient '{name}'. {suggest(name, known)}")
    laws_for(rig)


def new_summary(rig: Rig) -> Summary:
    return Summary(rig, [*laws_for(rig).values(), LAWS["virk"]], input_columns(rig))


def summarize(store: Store, rig: Rig, progress: Progress) -> Summary:
    summary = new_summary(rig)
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
    for name in rig.models:
        if find_form(name, rig, inputs).rows == "flow_curve" and "shear_rate" not in provenance.units:
            raise InputError(
                f"{provenance.sources[0].file}: the model {name} needs flows and pressure drops that were evaluated "
                f"for it. Give raw readings, and set `models = '{name}'` before the rows are evaluated."
            )
    notes = (*provenance.notes, *_notes_on_formulas(rig, inputs))
    provenance = replace(
        provenance, stage="results", rig=rig.written, rig_si=in_si(rig), notes=notes, cells=(), example=None
    )
    timed = not rig.steady and any(map(names_a_time, provenance.carried))
    points = {name: weighted_points(group, rig.tare, timed) for name, group in summary.groups.items()}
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
    return Results(tuple(groups), provenance, differences(points))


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
    names = names_to_fit(rig)
    if unpicked := [name for name in rig.formulas if name not in names]:
        yield f"`models` names some formulas but not {listing(unpicked, 'or')}, which is therefore not fitted."
    for key in (*rig.fix, *rig.bounds) if rig.formulas else ():
        having = [name for name in names if key in find_form(name, rig, inputs).model.coefficients]
        if len(having) > 1 and (own := next((name for name in having if name in rig.formulas), None)):
            yield f"What is set for {key} applies to {listing(having)}. For your formula alone, write {own}.{key}."


def _with_n_prime(kinds: Mapping[str, Points], rheology: Rheology | None) -> dict[str, Points]:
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

    def __call__(self, work: tuple[str, GroupSummary, Mapping[str, Points]]) -> Group:
        name, _, points = work
        reference = None if self.reference and self.reference.solvent is points["turbulent"] else self.reference
        forms = self._forms(self.provenance.rheology.get(name))
        return _fit_group(*work, forms, self.provenance, self.rig, reference, partial(self.first_rows.of, name))

    def _forms(self, rheology: Rheology | None) -> list[Form]:
        names = names_to_fit(self.rig)
        if rheology and rheology.inferred and not self.rig.models:
            names.remove("laminar")  # it holds by construction
        if rheology and rheology.kind == "newtonian" and "viscosity" not in names:
            names.append("viscosity")
        forms = [find_form(name, self.rig, self.inputs) for name in names]
        if rheology and rheology.solutions:  # they have no flow curve in common
            return [form for form in forms if form.rows != "flow_curve"]
        return forms


def _fit_group(
    name: str,
    summary: GroupSummary,
    points: Mapping[str, Points],
    forms: list[Form],
    provenance: Provenance,
    rig: Rig,
    reference: Reference | None,
    first_rows: Callable[[], pa.Table],
) -> Group:
    rheology = provenance.rheology.get(name)
    fits = fit_forms(forms, points, rig, rheology)
    losses = provenance.minor_losses.get(name, ())
    best = best_model(fits, main_kind(points, rheology))
    flattened = {kind: on_one_curve(own) for kind, own in points.items()}
    fitted = FittedGroup(
        summary, flattened, points, fits, rig, provenance, rheology, reference is not None, best, losses, first_rows
    )
    comparisons = _comparisons(fitted, laws_for(rig))
    budget = conclusions.budget(fitted)
    drag = drag_reduction(points["turbulent"], reference) if reference else None
    own_values = check_own_values(fitted)
    findings = (*diagnose(fitted), *own_values.findings)
    return Group(
        name=name,
        conclusion=conclusions.conclusion(fitted, comparisons, findings, drag),
        remarks=conclusions.remarks(fitted, findings, drag),
        in_doubt=bool(conclusions.doubts(findings)),
        own_values=own_values.agreeing,
        varied=tuple(fitted.varied),
        rows={kind: summary.rows[kind] for kind in ("total", "usable", "laminar", "transitional", "turbulent")},
        flags={flag: summary.flags[flag] for flag in REASONS if summary.flags[flag]},
        outliers=tuple(summary.listed.get("outlier", ())),
        fits=fits,
        comparisons=comparisons,
        findings=findings,
        best_model=best,
        best_law=next((law for law, item in comparisons.items() if item.rank == 1), None),
        uncertainty=conclusions.uncertainty_statement(fitted, budget),
        budget=budget,
        rheology=rheology,
        drag_reduction=drag,
        minor_loss=losses[0] if losses else None,
        turbulent_rows=_turbulent_rows(points["turbulent"]) if rheology and rheology.herschel_bulkley else None,
    )


def _turbulent_rows(points: Points) -> TurbulentRows:
    shown = points.take(
        np.argsort(points.x)[np.unique(np.linspace(0, len(points) - 1, min(len(points), 40)).astype(int))]
    )
    return TurbulentRows(*(tuple(values.tolist()) for values in (np.exp(shown.x), np.exp(shown.y), shown.wall_shear)))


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
                law, rows_named(law.regime, fitted.measured), fitted.rheology, fitted.fits, extent, fitted.rig.tolerance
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
