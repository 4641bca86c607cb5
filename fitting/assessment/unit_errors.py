"""Wrong units and conventions that a table could have, and what each would do to Re and f."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fitting.vocabulary import ways
from fitting.vocabulary.roles import TAPS
from fitting.vocabulary.units import DIMENSIONS, readings


@dataclass(frozen=True)
class Slip:
    """A wrong unit or convention, and the factors by which mending it multiplies Re and f."""

    code: str
    cause: str
    on_reynolds: float
    on_friction: float
    details: Mapping[str, str]
    role: str = ""
    factor: float = 1.0
    """By which that role's values must be multiplied."""


def sensitivities(roles: Mapping[str, str]) -> dict[str, tuple[float, float]]:
    """The powers with which each given quantity enters Re and f."""
    by_mass, by_velocity = bool(roles.keys() & {"mass", "mass_flow"}), "velocity" in roles
    by_head = bool(roles.keys() & {"head_loss", "head_in", "head_gradient", "head_taps"})
    loss = ("pressure_drop", "head_loss", "pressure_gradient", "wall_shear", "pressure_in", "head_in", *TAPS)
    powers = dict.fromkeys(("flow", "mass_flow", "velocity", "volume", "mass"), (1.0, -2.0)) | dict.fromkeys(
        loss, (0.0, 1.0)
    )
    powers |= {"duration": (-1.0, 2.0), "viscosity": (-1.0, 0.0), "kinematic_viscosity": (-1.0, 0.0)}
    powers["density"] = (1.0 - by_mass - ("kinematic_viscosity" in roles), -1.0 + 2 * by_mass + by_head)
    powers["diameter"] = (1.0 if by_velocity else -1.0, (1.0 if by_velocity else 5.0) - ("wall_shear" in roles))
    if "reynolds" in roles:  # it gives the flow, so the bore and the viscosity enter f alone
        powers |= {"diameter": (0.0, 3.0), "viscosity": (0.0, -2.0), "kinematic_viscosity": (0.0, -2.0)}
    if not roles.keys() & {"pressure_gradient", "head_gradient", "wall_shear", *TAPS}:
        powers["length"] = (0.0, -1.0)
    return powers


def possible_slips(roles: Mapping[str, str]) -> Iterator[Slip]:
    if roles.keys() & {"f_darcy", "f_fanning"}:
        yield from _convention_slips("f_darcy" if "f_darcy" in roles else "f_fanning")
        return
    loss = ways.way_among(ways.LOSS_WAYS, roles).roles[:1]
    for factor in (2, 4, 8, 1 / 2, 1 / 4, 1 / 8):
        cause = (
            f"a lost 2 or a mix-up of Darcy's and Fanning's factor, which makes f {_times(1 / factor)} its true value"
        )
        yield Slip("convention_suspect", cause, 1.0, factor, {}, "".join(loss), factor)
    powers = sensitivities(roles)
    for factor, cause in ((2.0, "the radius given as the diameter"), (0.5, "twice the bore given as the diameter")):
        yield Slip(
            "convention_suspect",
            cause,
            factor ** powers["diameter"][0],
            factor ** powers["diameter"][1],
            {},
            "diameter",
            factor,
        )
    for role, written in roles.items():
        if role not in powers or not (units := readings(written)):
            continue
        for other in DIMENSIONS[units[0].dimension].usual:
            factor = (
                next(unit.factor for unit in readings(other) if unit.dimension == units[0].dimension) / units[0].factor
            )
            if abs(math.log(factor)) > 0.15:
                cause = f"a {role.removesuffix('_in').replace('_', ' ')} that is in {other}, not {written}"
                yield Slip(
                    "unit_suspect",
                    cause,
                    factor ** powers[role][0],
                    factor ** powers[role][1],
                    {"role": role, "unit": other},
                    role,
                    factor,
                )


def _convention_slips(role: str) -> Iterator[Slip]:
    names = {
        0.25: "Darcy's factor",
        1.0: "Fanning's factor",
        2.0: "τ/(ρV²) (half of Fanning's factor)",
        0.5: "twice Fanning's factor",
    }
    taken_as = 0.25 if role == "f_darcy" else 1.0
    radii = {1.0: "", 2.0: "Re based on the radius", 4.0: "Re based on the hydraulic radius (D/4)"}
    for factor in (1.0, 2.0, 4.0, 8.0, 0.5, 0.25, 0.125):
        truly = names.get(factor * taken_as)
        about_f = f"a column of f that holds {truly or f'{_times(1 / factor)} the true value'}"
        for on_reynolds, about_re in radii.items():
            if (factor, on_reynolds) != (1.0, 1.0):
                cause = ", together with ".join(filter(None, (about_f if factor != 1 else "", about_re)))
                yield Slip("convention_suspect", cause, on_reynolds, factor, {})


def _times(factor: float) -> str:
    return f"{factor:g} times" if factor > 1 else f"1/{1 / factor:g} of"
