"""Cross-sections: true area, hydraulic diameter and laminar constant."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.flow import ROUND_POISEUILLE


@dataclass(frozen=True)
class Section:
    """``poiseuille`` is Fanning f × Re in laminar flow, NaN where theory gives none."""

    area: Values
    hydraulic_diameter: Values
    poiseuille: Values


def circle(diameter: Values) -> Section:
    return Section(np.pi / 4 * diameter**2, diameter, ROUND_POISEUILLE)


def rectangle(width: Values, height: Values) -> Section:
    """The laminar constant is the polynomial of Shah and London (1978)."""
    aspect = np.minimum(width, height) / np.maximum(width, height)
    poiseuille = 24 * np.polyval([-0.2537, 0.9564, -1.7012, 1.9467, -1.3553, 1.0], aspect)
    return Section(width * height, 2 * width * height / (width + height), poiseuille)


def open_channel(width: Values, depth: Values) -> Section:
    """A rectangular channel. Its free surface carries no shear, so it is the lower half of a duct twice as deep."""
    duct = rectangle(width, 2 * depth)
    return Section(duct.area / 2, duct.hydraulic_diameter, duct.poiseuille)


def annulus(diameter: Values, inner_diameter: Values) -> Section:
    """A concentric annulus, with the exact laminar constant."""
    ratio = inner_diameter / diameter
    poiseuille = 16 * (1 - ratio) ** 2 / (1 + ratio**2 + (1 - ratio**2) / np.log(ratio))
    return Section(np.pi / 4 * (diameter**2 - inner_diameter**2), diameter - inner_diameter, poiseuille)


def any_shape(area: Values, perimeter: Values) -> Section:
    return Section(area, 4 * area / perimeter, np.nan)


SHAPES: Mapping[tuple[str, ...], Callable[..., Section]] = {
    ("diameter", "inner_diameter"): annulus,
    ("width", "height"): rectangle,
    ("width", "depth"): open_channel,
    ("area", "perimeter"): any_shape,
    ("diameter",): circle,
}
DIMENSIONS = tuple(dict.fromkeys(name for names in SHAPES for name in names))


def shape_of(known: Collection[str]) -> tuple[str, ...] | None:
    """The dimensions of the first shape that the known names describe."""
    return next((names for names in SHAPES if all(name in known for name in names)), None)
