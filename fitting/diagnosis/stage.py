"""The fit stage: a summary of evaluated rows → results."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from fitting.comparison.drag_reduction import Reference, drag_reduction, find_reference
from fitting.comparison.groups import differences
from fitting.comparison.laws import find_law
from fitting.comparison.verdicts import compare, ranked
from fitting.diagnosis import conclusions
from fitting.diagnosis.findings import diagnose
from fitting.diagnosis.first_rows import FirstRows
from fitting.diagnosis.group import FittedGroup, main_kind
from fitting.diagnosis.own_values import check_own_values
from fitting.errors import InputError, suggest
from fitting.physics.laws import LAWS, Law
from fitting.regression.choice import best_model, fit_models
from fitting.regression.models import DEFAULT_MODELS, MODELS, find_model
from fitting.regression.points import Points, join
from fitting.regression.summary import GroupSummary, Summary
from fitting.regression.weighting import weighted_points
from fitting.rig.keys import Rig
from fitting.rig.loading import in_si
from fitting.storage.parallel import ordered_map, process_map
from fitting.storage.provenance import Provenance
from fitting.storage.results import Comparison, Group, Results, TurbulentRows
from fitting.storage.store import Store
from fitting.storage.workspace import Progress
from fitting.vocabulary.flags import REASONS
from fitting.vocabulary.headers import names_a_time

_MANY_GROUPS = 120
"""From here on, sharing them out saves more than starting the processes costs."""


def check_request(rig: Rig) -> None:
    """Refuse unknown names before any long work is done."""
    models = [find_model(name) for name in rig.models or DEFAULT_MODELS]
    known = [key for model in models for name in model.parameters for key in (name, f"{model.name}.{name}")]
    for table, names in (("fix", rig.fix), ("bounds", rig.bounds)):
        for name in names:
            if name not in known:
                raise InputError(f"{table}: no model that is fitted has a coefficient '{name}'. {suggest(name, known)}")
    laws_for(rig)


def laws_for(rig: Rig) -> dict[str, Law]:
    return {name: law for name, law in LAWS.items() if law.compared} | {name: find_law(name) for name in rig.compare}


def new_summary(rig: Rig) -> Summary:
    return Summary(rig, [*laws_for(rig).values(), LAWS["virk"]])


def summarize(store: Store, rig: Rig, progress: Progress) -> Summary:
    summary = new_summary(rig)
    progress.start("Summing up", store.rows)
    blocks = store.blocks(Summary.columns(store.schema.names))
    for digest, count in ordered_map(lambda block: (summary.digest(*block), len(block[1])), blocks):
        summary.add(digest)
        progress.advance(count)
    return summary


def fit(summary: Summary, evaluated: Store, rig: Rig, progress: Progress, own_process: bool = False) -> Results:
    """With ``own_process``, nobody has registered a law or a model, so further processes can share many groups."""
    provenance = evaluated.provenance
    for name in rig.models:
        if MODELS[name].rows == "flow_curve" and "shear_rate" not in provenance.units:
            raise InputError(
                f"{provenance.sources[0].file}: the model {name} needs flows and pressure drops that were evaluated "
                f"for it. Give raw readings, and set `models = '{name}'` before the rows are evaluated."
            )
    provenance = replace(provenance, stage="results", rig=rig.written, rig_si=in_si(rig), cells=(), example=None)
    timed = not rig.steady and any(map(names_a_time, provenance.carried))
    points = {name: weighted_points(group, rig.tare, timed) for name, group in summary.groups.items()}
    turbulent = {name: kinds["turbulent"] for name, kinds in points.items()}
    reference = find_reference(rig.drag_reduction, turbulent) if rig.drag_reduction else None
    progress.start("Fitting", len(points))
    work = [(name, group, points[name]) for name, group in summary.groups.items()]
    fitter = _Fitter(provenance, rig, reference, FirstRows(evaluated))
    spread = own_process and len(work) >= _MANY_GROUPS and reference is None
    groups = []
    for group in process_map(fitter, work) if spread else map(fitter, work):
        groups.append(group)
        progress.advance(1)
    return Results(tuple(groups), provenance, differences(points))


@dataclass(frozen=True)
class _Fitter:
    provenance: Provenance
    rig: Rig
    reference: Reference | None
    first_rows: FirstRows

    def __call__(self, work: tuple[str, GroupSummary, Mapping[str, Points]]) -> Group:
        name, _, points = work
        reference = None if self.reference and self.reference.solvent is points["turbulent"] else self.reference
        return _fit_group(*work, self.provenance, self.rig, reference, partial(self.first_rows.of, name))


def _fit_group(
    name: str,
    summary: GroupSummary,
    points: Mapping[str, Points],
    provenance: Provenance,
    rig: Rig,
    reference: Reference | None,
    first_rows: Callable[[], pa.Table],
) -> Group:
    rheology = provenance.rheology.get(name)
    inferred = rheology is not None and rheology.inferred
    names = list(rig.models or (model for model in DEFAULT_MODELS if not (inferred and model == "laminar")))
    if rheology and rheology.kind == "newtonian" and "viscosity" not in names:
        names.append("viscosity")
    fits = fit_models(names, points, rig, rheology)
    losses = provenance.minor_losses.get(name, ())
    best = best_model(fits, main_kind(points, rheology))
    fitted = FittedGroup(
        summary, points, fits, rig, provenance, rheology, reference is not None, best, losses, first_rows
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
    chosen = {name: law for name, law in laws.items() if name in fitted.rig.compare or _applies(law, fitted)}
    chosen |= {"virk": LAWS["virk"]} if fitted.drag_reducing else {}
    extent = math.exp(x.min()), math.exp(x.max())
    return ranked(
        {
            name: compare(
                law, _rows_for(law, fitted.points), fitted.rheology, fitted.fits, extent, fitted.rig.tolerance
            )
            for name, law in chosen.items()
        },
        chosen,
        fitted.points["turbulent"],
        fitted.rheology,
    )


def _rows_for(law: Law, points: Mapping[str, Points]) -> Points:
    if law.regime != "any":
        return points[law.regime]
    return join([points[kind] for kind in ("laminar", "transitional", "turbulent") if len(points[kind])])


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
