"""The one registry of published friction laws."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from fitting.physics import friction, yielding
from fitting.physics.arrays import Mask, Values
from fitting.physics.flow import LAMINAR_BELOW, ROUND_POISEUILLE, TURBULENT_ABOVE

Convention = Literal["fanning", "darcy"]
PER_FANNING: Mapping[str, float] = {"fanning": 1.0, "darcy": friction.DARCY_PER_FANNING}
_USUAL_CONDITIONS: dict[str, Values] = {
    "relative_roughness": 0.0,
    "n_prime": 1.0,
    "poiseuille": ROUND_POISEUILLE,
    "yield_ratio": 0.0,
    "flow_index": 1.0,
}
"""A Newtonian fluid in a smooth, round pipe."""


@dataclass(frozen=True, kw_only=True)
class Law:
    """A published correlation, for ``register_law``.

    Parameters
    ----------
    name, title, formula, source : str
        The name that settings use, and the texts that reports show.
    function : callable
        Takes an array of Re and, by keyword, what ``needs`` lists. Returns the friction factor.
    convention : "fanning" or "darcy"
        Of what the function returns.
    reynolds_range : (low, high)
    needs : tuple of str
        Any of "relative_roughness", "n_prime" and "poiseuille" (laminar Fanning f × Re); all are plain numbers.
    regime : "turbulent", "laminar" or "any"
        The rows that it is compared with.
    compared : bool
        Whether it joins every comparison for which what it needs is known, or only when named in ``compare``.

    Examples
    --------
    >>> fitting.Law(name="mcadams", function=lambda reynolds: 0.046 * reynolds**-0.2, convention="fanning",
    ...             reynolds_range=(3e4, 1e6), source="McAdams, Heat Transmission (1954)").regime
    'turbulent'
    """

    name: str
    function: Callable[..., Values]
    convention: Convention
    reynolds_range: tuple[float, float]
    source: str
    formula: str = ""
    title: str = ""
    needs: tuple[str, ...] = ()
    regime: Literal["laminar", "turbulent", "any", "piece"] = "turbulent"
    roughness_range: tuple[float, float] = (0.0, math.inf)
    fully_rough_only: bool = False
    compared: bool = True
    coefficients: Mapping[str, float] = field(default_factory=dict)
    """Fanning a, b, c, for a law of the form a + b Re^c."""

    @property
    def label(self) -> str:
        return self.title or self.name

    @property
    def variables(self) -> tuple[str, ...]:
        """What a typed law needs beyond the conditions that every row has."""
        return tuple(name for name in self.needs if name not in _USUAL_CONDITIONS)

    def as_published(self, reynolds: Values, **conditions: Values) -> Values:
        """The friction factor in the law's own convention, inside its range or not."""
        known = _USUAL_CONDITIONS | conditions
        with np.errstate(all="ignore"):
            return self.function(reynolds, **{name: known[name] for name in self.needs})

    def fanning(self, reynolds: Values, **conditions: Values) -> Values:
        return self.as_published(reynolds, **conditions) / PER_FANNING[self.convention]

    def covers(self, reynolds: Values, relative_roughness: Values = 0.0) -> Mask:
        """Where the law is stated to hold. The margin keeps a limit inside after a trip through logarithms."""
        low, high = self.reynolds_range
        inside = (reynolds >= low * (1 - 1e-12)) & (reynolds <= high * (1 + 1e-12))
        if "relative_roughness" in self.needs:
            low, high = self.roughness_range
            inside = inside & (relative_roughness >= low) & (relative_roughness <= high)
        if self.fully_rough_only:
            f_fanning = self.fanning(reynolds, relative_roughness=relative_roughness)
            inside = inside & (
                friction.roughness_reynolds(reynolds, f_fanning, relative_roughness) > friction.FULLY_ROUGH
            )
        return np.asarray(inside)


def _power_type(name: str, title: str, a: float, b: float, c: float, low: float, high: float, source: str) -> Law:
    return Law(
        name=name,
        title=title,
        function=partial(friction.offset_power, a=a, b=b, c=c),
        convention="fanning",
        reynolds_range=(low, high),
        source=source,
        formula=f"f = {f'{a:g} + ' if a else ''}{b:g} Re^−{-c:g}",
        coefficients={"a": a, "b": b, "c": c},
    )


_PUBLISHED = (
    Law(
        name="laminar",
        title="Laminar theory",
        function=lambda reynolds, poiseuille: poiseuille / reynolds,
        needs=("poiseuille",),
        convention="fanning",
        regime="laminar",
        reynolds_range=(0.0, LAMINAR_BELOW),
        formula="f = 16 / Re",
        source="Hagen (1839) and Poiseuille (1840)",
    ),
    _power_type("blasius", "Blasius", 0.0, 0.079, -0.25, 4e3, 1e5, "Blasius, VDI-Forschungsheft 131 (1913)"),
    _power_type("lees", "Lees", 1.8e-3, 0.152, -0.35, 4e3, 4e5, "Lees, Proc. R. Soc. A 91 (1915)"),
    _power_type("hermann", "Hermann", 1.35e-3, 0.099, -0.3, 4e3, 2e6, "Hermann, dissertation, Leipzig (1930)"),
    _power_type("nikuradse", "Nikuradse", 8e-4, 0.055, -0.237, 4e3, 3.2e6, "Nikuradse, VDI-Forschungsheft 356 (1932)"),
    Law(
        name="prandtl",
        title="Prandtl",
        function=partial(friction.log_law, slope=4.0, intercept=-0.4),
        convention="fanning",
        reynolds_range=(5e3, 3.4e6),
        formula="1/√f = 4 log10(Re √f) − 0.4",
        source="Prandtl, in Aerodynamic Theory III (1935)",
    ),
    Law(
        name="von_karman",
        title="von Kármán",
        function=lambda reynolds, relative_roughness: friction.von_karman(relative_roughness) + 0 * reynolds,
        needs=("relative_roughness",),
        convention="fanning",
        reynolds_range=(TURBULENT_ABOVE, math.inf),
        fully_rough_only=True,
        formula="1/√f = 4 log10(D/ε) + 2.28",
        source="von Kármán, Nachr. Ges. Wiss. Göttingen (1930)",
    ),
    Law(
        name="colebrook",
        title="Colebrook",
        function=friction.colebrook_darcy,
        needs=("relative_roughness",),
        convention="darcy",
        reynolds_range=(TURBULENT_ABOVE, math.inf),
        roughness_range=(0.0, 0.05),
        formula="1/√f = −2 log10(ε/(3.7 D) + 2.51/(Re √f))",
        source="Colebrook, J. Inst. Civ. Eng. 11 (1939)",
    ),
    _power_type(
        "drew_koo_mcadams", "Drew–Koo–McAdams", 0.0014, 0.125, -0.32, 3e3, 3e6,
        "Drew, Koo and McAdams, Trans. AIChE 28 (1932)",
    ),
    Law(
        name="mckeon",
        title="McKeon",
        function=partial(friction.log_law, slope=1.930, intercept=-0.537),
        convention="darcy",
        reynolds_range=(3.1e4, 3.55e7),
        formula="1/√f = 1.930 log10(Re √f) − 0.537",
        source="McKeon, Zagarola and Smits, J. Fluid Mech. 538 (2005)",
    ),
    Law(
        name="dodge_metzner",
        title="Dodge–Metzner",
        function=friction.dodge_metzner,
        needs=("n_prime",),
        convention="fanning",
        reynolds_range=(TURBULENT_ABOVE, math.inf),
        formula="1/√f = (4/n′^0.75) log10(Re f^(1 − n′/2)) − 0.4/n′^1.2",
        source="Dodge and Metzner, AIChE J. 5 (1959); n′ 0.4 to 1",
    ),
    Law(
        name="wilson_thomas",
        title="Wilson–Thomas",
        function=yielding.wilson_thomas,
        needs=("yield_ratio", "flow_index"),
        convention="fanning",
        reynolds_range=(TURBULENT_ABOVE, math.inf),
        formula="V/u = 2.5 ln(ρ D u/η) + 11.6 (α − 1) − 2.5 ln α − Ω",
        source="Wilson and Thomas, Can. J. Chem. Eng. 63 (1985) and 65 (1987); with a yield stress",
    ),
    Law(
        name="torrance",
        title="Torrance",
        function=yielding.torrance,
        needs=("yield_ratio", "flow_index"),
        convention="fanning",
        reynolds_range=(TURBULENT_ABOVE, math.inf),
        formula="1/√f = (4.53/n) log10((1 − τy/τw) Re_PL f^(1 − n/2)) + 0.45 − 2.75/n",
        source="Torrance, S. Afr. Mech. Eng. 13 (1963); with a yield stress",
    ),
    Law(
        name="virk",
        title="Virk's limit",
        function=partial(friction.log_law, slope=19.0, intercept=-32.4),
        convention="fanning",
        reynolds_range=(TURBULENT_ABOVE, math.inf),
        compared=False,
        formula="1/√f = 19 log10(Re √f) − 32.4",
        source="Virk, AIChE J. 21 (1975); the limit of polymer drag reduction",
    ),
)  # fmt: skip

LAWS: dict[str, Law] = {law.name: law for law in _PUBLISHED}
CLASSIC = ("lees", "hermann", "nikuradse")
"""The laws to which every report relates its data, in the order in which it names them."""
N_PRIME_RANGE = (0.4, 1.0)
"""The flow indices over which the laws that need n′ were established."""
