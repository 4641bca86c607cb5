"""A prediction in words."""

from collections.abc import Iterator

import numpy as np

from fitting.pieces.registry import PIECES
from fitting.prediction.prediction import Prediction
from fitting.vocabulary.phrases import number, plain

_SHOWN = {
    "flow": ("Flow rate", 1e3, "L/s"),
    "pressure_drop": ("Pressure drop", 1e-3, "kPa"),
    "diameter": ("Diameter", 1e3, "mm"),
    "reynolds": ("Reynolds number", 1, ""),
    "f_fanning": ("Fanning friction factor", 1, ""),
    "f_darcy": ("Darcy friction factor", 1, ""),
    "wall_shear": ("Wall shear stress", 1, "Pa"),
    "friction_loss": ("Frictional loss", 1e-3, "kPa"),
    "head_loss": ("Head loss", 1, "m"),
    "pumping_power": ("Pumping power against friction", 1, "W"),
    "entrance_length": ("Entrance length", 1, "m"),
    "velocity": ("Mean velocity", 1, "m/s"),
    "centerline_velocity": ("Centre-line velocity", 1, "m/s"),
    "mass_flow": ("Mass flow", 1, "kg/s"),
    "mach": ("Mach number at the outlet", 1, ""),
    "hedstrom": ("Hedström number", 1, ""),
    "transition_velocity": ("Transition velocity", 1, "m/s"),
}


def amount(name: str, value: float) -> str:
    return f"{number(_SHOWN[name][1] * value, 5)} {_SHOWN[name][2]}".strip()


def statements(prediction: Prediction) -> Iterator[str]:
    sought = prediction.solved_for
    ends = prediction.ci95.get(sought)
    basis = "range of the laws" if prediction.law.startswith("wilson_thomas") else "95 % from the fit"
    within = f" ({basis}: {amount(sought, ends[0])} to {amount(sought, ends[1])})" if ends else ""
    yield f"{_SHOWN[sought][0]}: {amount(sought, getattr(prediction, sought))}{within}"
    if prediction.transition:
        yield (
            f"In transition it may be anything from there to {amount(sought, prediction.transition['laminar'])}, if "
            "the flow stays laminar."
        )
    if prediction.piece != "pipe":
        piece = PIECES[prediction.piece]
        depth = f", over a length of {plain(prediction.length)} m" if prediction.length > 0 else ""
        straight = "with the length of straight pipe given" if prediction.length > 0 else "with no straight pipe"
        yield f"That is across the {piece.name}" + (f", {straight}." if piece.has_straight_pipe else f"{depth}.")
        source = f"by the {prediction.law}" if prediction.ci95 else f"as published ({prediction.law})"
        yield f"{piece.symbol} = {number(prediction.coefficient, 5)}, {source}."
        yield f"Fluid: {prediction.fluid}."
        return
    wall = f", ε/D = {plain(prediction.relative_roughness, 3)}" if prediction.relative_roughness else ", smooth wall"
    yield f"Regime: {prediction.regime}. Friction: {prediction.law}{wall * (prediction.law == 'colebrook')}."
    yield f"Fluid: {prediction.fluid}."


def quantities(prediction: Prediction) -> list[tuple[str, str]]:
    sought = prediction.solved_for
    values = {name: getattr(prediction, name) for name in _SHOWN if name != sought}
    return [(_SHOWN[name][0], amount(name, value)) for name, value in values.items() if not np.isnan(value)]
