"""Which forms a rig asks to have fitted to each group, and whether they can be."""

from collections.abc import Collection

from fitting.correlations.form import Form
from fitting.correlations.laws import laws_for
from fitting.correlations.models import check_names_of_models, find_form, names_to_fit
from fitting.correlations.typed_checks import check_against_columns, check_texts
from fitting.errors import InputError, setting_error, suggest
from fitting.rig.keys import Rig
from fitting.rig.piece_keys import check_pieces
from fitting.storage import schema
from fitting.storage.columns import numeric_columns
from fitting.storage.provenance import Provenance
from fitting.storage.store import Store


def check_request(rig: Rig) -> None:
    """Refuse unknown names before any long work is done."""
    check_texts(rig)
    check_pieces(rig)
    check_names_of_models(rig)
    forms = all_forms(rig, rig.variable_names)
    known = [key for form in forms for name in form.model.coefficients for key in (name, f"{form.name}.{name}")]
    for table, names in (("fix", rig.fix), ("bounds", rig.bounds)):
        for name in names:
            if name not in known:
                message = f"{table}: no model that is fitted has a coefficient '{name}'. {suggest(name, known)}"
                raise setting_error(message, table, name)
    laws_for(rig)


def checked_inputs(evaluated: Store, rig: Rig) -> tuple[str, ...]:
    """Return the names that have a value in each row. Refuse a form that needs what the rows lack."""
    provenance, numeric = evaluated.provenance, numeric_columns(evaluated.schema)
    headers = [name.removeprefix("input_") for name in provenance.carried if name in numeric]
    for source in provenance.sources:
        headers += [header for reading in source.readings.values() for header in reading.columns]
    of_variables = {header for source in provenance.sources for header in source.variables.values()}
    columns = [name for name in numeric if name.isidentifier() and not name.startswith(schema.VARIABLE)]
    check_against_columns(rig, columns, [header for header in dict.fromkeys(headers) if header not in of_variables])

    inputs = (*columns, *rig.variable_names, "n_prime")
    for form in all_forms(rig, inputs):
        if form.rows == "flow_curve" and "shear_rate" not in provenance.units:
            raise InputError(
                f"{provenance.sources[0].file}: the model {form.name} needs flows and pressure drops that were "
                f"evaluated for it. Give raw readings, and set `models = '{form.name}'` before the rows are "
                "evaluated."
            )
    return inputs


def all_forms(rig: Rig, inputs: Collection[str]) -> list[Form]:
    """Return the forms that the rig asks for, for all its pieces."""
    return [find_form(name, rig, inputs, piece) for piece in rig.pieces for name in names_to_fit(rig, piece)]


def forms_for(group: str, rig: Rig, inputs: Collection[str], provenance: Provenance) -> list[Form]:
    """Return the forms to fit to one group. Those of a pipe depend on what its rows have shown of the fluid."""
    if record := provenance.pieces.get(group):
        return [find_form(name, rig, inputs, record.piece) for name in names_to_fit(rig, record.piece)]
    if any(loss.dominates for loss in provenance.minor_losses.get(group, ())):
        return []
    names, rheology = names_to_fit(rig), provenance.rheology.get(group)
    if rheology and rheology.inferred and not rig.models:
        names.remove("laminar")  # it holds by construction
    if rheology and rheology.kind == "newtonian" and "viscosity" not in names:
        names.append("viscosity")
    forms = [find_form(name, rig, inputs) for name in names]
    if rheology and rheology.solutions:  # they have no flow curve in common
        return [form for form in forms if form.rows != "flow_curve"]
    return forms
