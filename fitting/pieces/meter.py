"""A venturi, an orifice or a nozzle: its discharge coefficient Cd, against Re on the pipe's bore."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fitting.physics.arrays import Values
from fitting.physics.gas import mach
from fitting.pieces.line import Dimensionless, Line
from fitting.pieces.piece import Found, Note, Piece, Published, Sizes
from fitting.properties.gas import Expansion
from fitting.vocabulary.phrases import listing, plain

_TOLERANCE = 0.02
"""ISO 5167 claims 0.5 to 2 % for a meter that is made and installed as it lays down."""
_LEAST_PRESSURE_RATIO = 0.75
"""ISO 5167 gives the expansibility only down to this p₂/p₁."""
_LEAST_USUAL = 0.4
_ORIFICES = {"orifice": "corner", "orifice flange taps": "flange", "orifice d and d/2 taps": "D"}
"""The kinds, with the name that ``fluids`` has for their taps."""
_JET_CONTRACTS_BELOW = 0.8
"""An orifice has a Cd near 0.6, and a nozzle or a venturi one near 1."""


def reduce_meter(line: Line) -> Dimensionless:
    """Return Re and Cd: the flow over that which the drop would drive with no loss and no contraction."""
    velocity = line.flow / line.section.area
    viscosity = line.viscosity_in(line.section)
    reynolds = line.density * velocity * line.section.hydraulic_diameter / viscosity

    throat_area = math.pi / 4 * line.sizes["throat"] ** 2
    beta = np.sqrt(throat_area / line.section.area)
    ideal_flow = throat_area * np.sqrt(2 * line.drop / (line.density * (1 - beta**4)))
    steps = {"throat_area": throat_area, "beta": beta, "ideal_flow": ideal_flow}

    expansibility: Values = 1.0
    if line.expansion:
        kappa = line.expansion.gas.isentropic_exponent(line.expansion.inlet_pressure)
        ratio = 1 - line.drop / line.expansion.inlet_pressure
        formula = _expansibility_of_orifice if line.kind in _ORIFICES else _expansibility_of_nozzle
        expansibility = formula(ratio, beta, kappa)
        steps |= {"pressure_ratio": ratio, "expansibility": expansibility}
    return Dimensionless(reynolds, line.flow / (expansibility * ideal_flow), velocity, viscosity, steps=steps)


def kind_by_discharge(discharge: float) -> str:
    return "orifice" if discharge < _JET_CONTRACTS_BELOW else "nozzle"


def _expansibility_of_orifice(ratio: Values, beta: Values, kappa: Values) -> Values:
    """Return the empirical ε of ISO 5167-2, from the throat's pressure over the inlet's."""
    return 1 - (0.351 + 0.256 * beta**4 + 0.93 * beta**8) * (1 - ratio ** (1 / kappa))


def _expansibility_of_nozzle(ratio: Values, beta: Values, kappa: Values) -> Values:
    """Return the isentropic ε of ISO 5167-3 and -4, which serves a venturi too."""
    kappa = np.where(kappa == 1, 1 + 1e-7, kappa)  # the formula is 0/0 there, but has a limit
    density_ratio_squared = ratio ** (2 / kappa)
    work = kappa / (kappa - 1) * (1 - ratio ** ((kappa - 1) / kappa)) / (1 - ratio)
    approach = (1 - beta**4) / (1 - beta**4 * density_ratio_squared)
    return np.sqrt(density_ratio_squared * work * approach)


def _is_choked(line: Line, expansion: Expansion) -> Values:
    """The gas is fastest in the throat or, behind an orifice, in the jet. It gets there isentropically."""
    kappa = expansion.gas.isentropic_exponent(expansion.inlet_pressure)
    ratio = expansion.outlet_pressure / expansion.inlet_pressure
    beta = np.sqrt(math.pi / 4 * line.sizes["throat"] ** 2 / line.section.area)
    mass_flux = _expansibility_of_nozzle(ratio, beta, kappa) * np.sqrt(2 * line.density * line.drop / (1 - beta**4))
    return mach(mass_flux, line.density * ratio ** (1 / kappa), expansion.outlet_pressure, kappa) >= 1


def _conflicts(sizes: Sizes, kind: str) -> Iterator[str]:
    if sizes.get("throat", 0.0) >= sizes.get("diameter", math.inf):
        yield "the throat must be smaller than the pipe's bore. Check `throat` and `diameter`"


def _objections(found: Found) -> Iterator[tuple[str, Note]]:
    discharge = found.coefficient[0]
    if found.surely_reaches[1] > 1:
        yield "impossible", Note("cd_above_1", discharge)
    elif discharge < _LEAST_USUAL and found.reynolds > 1000:
        yield "implausible", Note("cd_too_low", discharge)


def _other_definitions(discharge: Values, sizes: Sizes, straight_heads: float) -> Iterator[tuple[str, Values]]:
    beta_squared = math.pi / 4 * sizes["throat"] ** 2 / sizes["flow_area"]
    yield "no_approach_factor", discharge / math.sqrt(1 - beta_squared**2)
    yield "area_of_pipe", discharge * beta_squared
    yield "upside_down", 1 / discharge


def _remarks(found: Found) -> Iterator[Note]:
    expansion, kind = found.line.expansion, found.line.kind
    if not expansion:
        return
    if (kind or kind_by_discharge(found.coefficient[0])) in _ORIFICES:
        yield Note("as_orifice" if kind else "as_orifice_by_cd")
    else:
        yield Note("as_nozzle" if kind else "as_nozzle_by_cd")
    yield Note("isentropic_exponent", np.asarray(expansion.gas.isentropic_exponent(expansion.inlet_pressure)).item())


@dataclass(frozen=True)
class _Standard:
    """One device of ISO 5167, with the limits of use that it states. Sizes are in m."""

    part: int
    discharge: Callable[[float, float, float], float]
    """From the bore, the throat and Re."""
    bores: tuple[float, float]
    betas: tuple[float, float]
    reynolds_range: Callable[[float, float], tuple[float, float]]
    """From the bore and β."""
    least_throat: float = 0.0

    def __call__(self, sizes: Sizes) -> list[Published]:
        bore, throat = sizes["diameter"], sizes["throat"]
        limits = {
            f"a bore of {plain(1e3 * self.bores[0])} to {plain(1e3 * self.bores[1])} mm": (bore, *self.bores),
            f"β from {plain(self.betas[0])} to {plain(self.betas[1])}": (throat / bore, *self.betas),
            f"a throat of {plain(1e3 * self.least_throat)} mm or more": (throat, self.least_throat, math.inf),
        }
        broken = [text for text, (size, low, high) in limits.items() if not low <= round(size, 9) <= high]
        return [
            Published(
                "iso_5167",
                "ISO 5167",
                f"ISO 5167-{self.part}:2003; from fluids.flow_meter",
                np.vectorize(partial(self.discharge, bore, throat), otypes=[float]),
                _TOLERANCE,
                self.reynolds_range(bore, throat / bore),
                f"it holds only for {listing(broken)}" if broken else "",
                _LEAST_PRESSURE_RATIO,
            )
        ]


def _from_fluids(name: str, bore: float, throat: float, reynolds: float, **options: str) -> float:
    """Its correlations take a mass flow and a fluid, but depend on them only through Re."""
    from fluids import flow_meter

    found = getattr(flow_meter, name)
    if name == "C_venturi_nozzle":
        return float(found(bore, throat))
    return float(found(bore, throat, 1.0, 1.0, reynolds * math.pi * bore / 4, **options) if callable(found) else found)


def _orifice(taps: str) -> _Standard:
    def reynolds_range(bore: float, beta: float) -> tuple[float, float]:
        least = 1.7e5 * beta**2 * bore if taps == "flange" else 16000 * beta**2
        return max(least, 5000.0), math.inf

    discharge = partial(_from_fluids, "C_Reader_Harris_Gallagher", taps=taps)
    return _Standard(2, discharge, (0.05, 1.0), (0.1, 0.75), reynolds_range, 0.0125)


def _venturi(name: str, bores: tuple[float, float], betas: tuple[float, float], most_reynolds: float) -> _Standard:
    discharge = partial(_from_fluids, f"{name}_VENTURI_TUBE_C")
    return _Standard(4, discharge, bores, betas, lambda bore, beta: (2e5, most_reynolds))


METER = Piece(
    name="meter",
    symbol="Cd",
    column="discharge_coefficient",
    words="discharge coefficient",
    needs=("throat",),
    definition=(
        "The discharge coefficient Cd is Q √(1 − β⁴) / (ε A √(2ΔP/ρ)), with the throat's area A, β the throat over the "
        "bore, and the expansibility ε, which is 1 for a liquid. Re is on the pipe's bore."
    ),
    reduce=reduce_meter,
    is_choked=_is_choked,
    drop_exponent=-0.5,
    pressure_at="inlet",
    calibrates=True,
    objections=_objections,
    conflicts=_conflicts,
    kinds={
        **{kind: _orifice(taps) for kind, taps in _ORIFICES.items()},
        "nozzle": _Standard(
            3,
            partial(_from_fluids, "C_ISA_1932_nozzle"),
            (0.05, 0.5),
            (0.3, 0.8),
            lambda bore, beta: (7e4 if beta < 0.44 else 2e4, 1e7),
        ),
        "long radius nozzle": _Standard(
            3, partial(_from_fluids, "C_long_radius_nozzle"), (0.05, 0.63), (0.2, 0.8), lambda bore, beta: (1e4, 1e7)
        ),
        "venturi nozzle": _Standard(
            3,
            partial(_from_fluids, "C_venturi_nozzle"),
            (0.065, 0.5),
            (0.316, 0.775),
            lambda bore, beta: (1.5e5, 2e6),
            least_throat=0.05,
        ),
        "venturi": _venturi("MACHINED_CONVERGENT", (0.05, 0.25), (0.4, 0.75), 1e6),
        "venturi as cast": _venturi("AS_CAST", (0.1, 0.8), (0.3, 0.75), 2e6),
        "venturi welded": _venturi("ROUGH_WELDED_CONVERGENT", (0.2, 1.2), (0.4, 0.7), 2e6),
    },
    remarks=_remarks,
    called=r"venturi\w*|orifice|nozzle|\w*blende|diaphragme|orificio|диафрагм\w*|孔板|文丘里",
    own_names="c|cd|co|cv|cq|dischargecoef\\w*|coef\\w*discharge",
    other_definitions=_other_definitions,
    symbols={
        "throat": ("Throat", "d", "m"),
        "throat_area": ("Area of the throat", "At", "m²"),
        "beta": ("Diameter ratio", "β", ""),
        "ideal_flow": ("Flow with no loss and no contraction", "Qi", "m³/s"),
        "pressure_ratio": ("Pressure at the throat over that upstream", "r", ""),
        "expansibility": ("Expansibility", "ε", ""),
        "discharge_coefficient": ("Discharge coefficient", "Cd", ""),
    },
)
