"""What a setup lacks before its rows can be reduced."""

from collections.abc import Iterator

from fitting.errors import InputError, Question
from fitting.physics.geometry import SHAPES
from fitting.rig.keys import NON_NEWTONIAN
from fitting.rig.setup import VISCOSITIES, Setup
from fitting.vocabulary import ways
from fitting.vocabulary.phrases import listing

EXAMPLES = {
    **{"diameter": "10 mm", "length": "1 m", "fluid": "water", "temperature": "20 degC", "volume": "2 L"},
    **{"density": "998 kg/m3", "viscosity": "1 mPa s", "width": "20 mm", "height": "10 mm", "depth": "10 mm"},
    **{"area": "100 mm2", "perimeter": "40 mm", "inner_diameter": "5 mm"},
    **{"throat": "5 mm", "particle_diameter": "1 mm", "porosity": "0.4"},
}


def check_setup(setup: Setup, where: str) -> None:
    """Refuse a setup that cannot be reduced, naming all that is missing at once."""
    questions, conflicts = missing(setup, where), list(_conflicts(setup))
    if questions or conflicts:
        raise InputError("\n".join(f"{where}: {conflict}." for conflict in conflicts), questions=questions)


def missing(setup: Setup, where: str) -> list[Question]:
    if setup.reduced_table:
        return []
    timed = [] if setup.flow else [_needed("volume", where, " collected in each timing", "For a weight, give `mass`.")]
    return [*_missing_geometry(setup, where), *missing_properties(setup, where), *timed]


def _needed(name: str, where: str, which: str = "", more: str = "") -> Question:
    return Question(
        f"the {name.replace('_', ' ')}{which} is needed. {more}".strip(),
        where,
        name,
        example={name: EXAMPLES.get(name, "1 mm")},
    )


def _missing_geometry(setup: Setup, where: str) -> Iterator[Question]:
    if not setup.shape:
        begun = [names for names in SHAPES if any(setup.has(name) for name in names)]
        first, *others = [name for names in begun for name in names if not setup.has(name)] or ["diameter"]
        instead = f"Or give {listing((f'`{name}`' for name in others), 'or')}." if others else ""
        yield _needed(first, where, " that completes the cross-section" if begun else "", instead)
    if not setup.piece.is_pipe:
        for name in setup.piece.needs:
            if not setup.has(name) and (name != "length" or (setup.is_read_as_drop and not setup.taps)):
                yield _needed(name, where, f" of the {setup.piece.name}", setup.piece.if_unknown * (name != "length"))
        return
    if not setup.has("length") and not setup.taps and setup.needs_length:
        yield _needed("length", where, " between the taps", "A fitting or a meter needs none.")


def missing_properties(setup: Setup, where: str) -> Iterator[Question]:
    table = setup.rig.properties
    from_fluid = setup.fluid is not None
    has_density = setup.has("density") or (from_fluid and (not table or bool(table.density)))
    from_table = table and (table.viscosity or table.kinematic_viscosity)
    has_viscosity = setup.inferred or any(map(setup.has, VISCOSITIES)) or (from_fluid and (not table or from_table))
    if not has_density and not has_viscosity:
        yield _needed("fluid", where, more="Name it, or give its `density` and `viscosity`.")
        return
    if not has_viscosity:
        yield _needed("viscosity", where, more='`viscosity = "unknown"` infers it from the laminar rows.')
    flow_curve_only = setup.inferred in NON_NEWTONIAN and not (setup.flow.by_weight or setup.by_head)
    if not has_density and not (
        flow_curve_only and not setup.rise_applies and not setup.has("minor_loss") and not setup.rig.minor_loss_unknown
    ):
        yield _needed("density", where)
    if from_fluid and not setup.has("temperature"):
        yield _needed("temperature", where)


def _conflicts_of_piece(setup: Setup) -> Iterator[str]:
    piece = setup.piece
    if setup.reduced_table:
        yield f"a {piece.name} needs flows and pressure drops, but the columns are Re and a friction factor"
    elif setup.loss == ways.WALL_SHEAR or ((setup.taps or not setup.is_read_as_drop) and not piece.takes_gradient):
        yield (
            f"a {piece.name} needs the drop between two taps, but the loss is given as {setup.loss.lead}. Name one "
            "column of drops, or one for each of two taps, under `columns`"
        )
    if setup.inferred:
        yield f"no viscosity can be inferred from a {piece.name}. Give `viscosity`, or `n_prime` and `k_prime`"
    if setup.has("k_prime") and piece.takes_gradient:
        yield f"the Re of a {piece.name} is defined here for a Newtonian fluid only. Give `viscosity`"
    if setup.flow == ways.REYNOLDS:
        yield f"the Re of a {piece.name} is worked out from its flow. Name a column of flows"
    if setup.rig.kind and setup.shape not in ((), ("diameter",)) and not piece.is_published_for_any_size:
        yield "the published values are for a round bore. Remove `kind`"
    yield from piece.conflicts(setup.constants, setup.rig.kind or "")


def _conflicts(setup: Setup) -> Iterator[str]:
    if not setup.piece.is_pipe:
        yield from _conflicts_of_piece(setup)
    if setup.reduced_table:
        return
    if (setup.has("manometer") or setup.has("manometer_angle")) and setup.loss and not setup.by_head:
        yield (
            f"a manometer is set, but the loss is given as {setup.loss.lead}, in a pressure unit. If the numbers are "
            'heights on the U-tube, set `columns.head_loss = { column = "…", unit = "mm" }`; '
            "if they are pressures, remove the manometer settings"
        )
    if (setup.inferred in NON_NEWTONIAN or setup.rig.yielding) and setup.shape not in ((), ("diameter",)):
        yield "non-Newtonian flow curves are worked out for round pipes only. Give a viscosity"
    if setup.inferred and setup.shape == ("area", "perimeter"):
        yield "no viscosity can be inferred in a section whose laminar constant is unknown. Give one"
    if setup.flow == ways.REYNOLDS and (setup.inferred or setup.has("k_prime")):
        yield "Re gives the flow only with a known Newtonian viscosity. Give one, or name a column of flows"
