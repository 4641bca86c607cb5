"""Fluids of the property libraries.

Water and air come from ``chemicals``, which has the same reference equations as CoolProp and imports in a small
fraction of the time. Everything else comes from CoolProp.
"""

import math
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from fitting.physics.arrays import Values
from fitting.physics.flow import ATMOSPHERE
from fitting.properties import interpolation
from fitting.properties.fluid import State
from fitting.vocabulary.flags import BIT

_BEYOND = (math.nan, math.nan, BIT["bad_property"])
_WRONG_PHASE = (math.nan, math.nan, BIT["wrong_phase"])
_FREEZING = 273.15 - 1e-9
_WATER_CRITICAL = 647.096
_WATER_CRITICAL_PRESSURE = 22.064e6
_COOLPROP_LOCK = threading.Lock()


@dataclass(frozen=True)
class _LibraryFluid:
    liquid: bool

    def state(self, temperature: Values, pressure: Values) -> State:
        return interpolation.states(self, temperature, pressure)

    def isentropic_exponent(self, temperature: Values, pressure: Values) -> Values:
        """ρc²/P, with the speed of sound c. NaN where the library has none."""
        return interpolation.other_property(_IsentropicExponent(self), temperature, pressure)

    def __call__(self, temperature: float, pressure: float) -> tuple[float, float, int]:
        raise NotImplementedError

    def speed_of_sound(self, temperature: float, pressure: float) -> float:
        raise NotImplementedError


@dataclass(frozen=True)
class _IsentropicExponent:
    fluid: _LibraryFluid

    def __call__(self, temperature: float, pressure: float) -> float:
        density, _, flags = self.fluid(temperature, pressure)
        return math.nan if flags else density * self.fluid.speed_of_sound(temperature, pressure) ** 2 / pressure


@dataclass(frozen=True)
class Water(_LibraryFluid):
    name = "water"
    reference = "Water: Wagner and Pruß, J. Phys. Chem. Ref. Data 31 (2002); Huber et al., ibid. 38 (2009)"

    @property
    def title(self) -> str:
        return "liquid water" if self.liquid else "steam"

    @property
    def description(self) -> str:
        return f"{self.title} (IAPWS-95 density, IAPWS 2008 viscosity)"

    def __call__(self, temperature: float, pressure: float) -> tuple[float, float, int]:
        from chemicals.iapws import iapws95_Psat, iapws95_rho
        from chemicals.viscosity import mu_IAPWS

        if not 200 < temperature < 1173 or not 1 < pressure < 3e8:
            return _BEYOND
        liquid = temperature < _WATER_CRITICAL and pressure > iapws95_Psat(max(temperature, _FREEZING))
        if temperature < _FREEZING or (liquid != self.liquid and pressure < _WATER_CRITICAL_PRESSURE):
            return _WRONG_PHASE
        density = iapws95_rho(temperature, pressure)
        return density, mu_IAPWS(temperature, density), 0

    def speed_of_sound(self, temperature: float, pressure: float) -> float:
        from chemicals.iapws import iapws95_properties

        _density, _energy, _entropy, _enthalpy, _cv, _cp, speed, *_ = iapws95_properties(temperature, pressure)
        return float(speed)


@dataclass(frozen=True)
class Air(_LibraryFluid):
    name = "air"
    title = "dry air"
    reference = (
        "Air: Lemmon et al., J. Phys. Chem. Ref. Data 29 (2000); Lemmon and Jacobsen, Int. J. Thermophys. 25 (2004)"
    )

    @property
    def description(self) -> str:
        return "dry air (density of Lemmon et al. 2000, viscosity of Lemmon and Jacobsen 2004)"

    def __call__(self, temperature: float, pressure: float) -> tuple[float, float, int]:
        from chemicals import air
        from chemicals.viscosity import mu_air_lemmon

        if not 60 < temperature < 2000 or not 1 < pressure < 1e8:
            return _BEYOND
        if temperature < air.lemmon2000_air_T_reducing and pressure >= air.lemmon2000_air_P_dew(temperature):
            return _WRONG_PHASE
        molar = air.lemmon2000_rho(temperature, pressure)
        return molar * _AIR_MOLAR_MASS, mu_air_lemmon(temperature, molar), 0

    def speed_of_sound(self, temperature: float, pressure: float) -> float:
        """From the derivatives of the Helmholtz energy, in the reduced temperature τ and density δ."""
        from chemicals import air

        tau = air.lemmon2000_air_T_reducing / temperature
        delta = air.lemmon2000_rho(temperature, pressure) / air.lemmon2000_air_rho_reducing
        by_density = delta * air.lemmon2000_air_dAr_ddelta(tau, delta)
        isothermal = 1 + 2 * by_density + delta**2 * air.lemmon2000_air_d2Ar_ddelta2(tau, delta)
        thermal = 1 + by_density - delta * tau * air.lemmon2000_air_d2Ar_ddeltadtau(tau, delta)
        cv = -(tau**2) * (air.lemmon2000_air_d2A0_dtau2(tau, delta) + air.lemmon2000_air_d2Ar_dtau2(tau, delta))
        return math.sqrt(air.lemmon2000_air_R * temperature / _AIR_MOLAR_MASS * (isothermal + thermal**2 / cv))


_AIR_MOLAR_MASS = 0.02896546
"""kg/mol, of today's dry air (CIPM-2007), as CoolProp has it."""


@dataclass(frozen=True)
class CoolPropFluid(_LibraryFluid):
    name: str
    backend: str = "HEOS"
    fraction: float | None = None
    by_volume: bool = False
    label: str = ""
    reference = "Properties: Bell, Wronski, Quoilin and Lemort, Ind. Eng. Chem. Res. 53 (2014)"

    @property
    def title(self) -> str:
        in_words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", self.name)
        return self.label or (in_words.lower() if in_words != self.name else self.name)

    @property
    def description(self) -> str:
        return f"{self.title} (CoolProp {self.name})"

    def __call__(self, temperature: float, pressure: float) -> tuple[float, float, int]:
        import CoolProp

        with _COOLPROP_LOCK:
            state = _coolprop_state(self.backend, self.name, self.fraction, self.by_volume)
            try:
                state.update(CoolProp.PT_INPUTS, pressure, temperature)
                if self.backend == "HEOS":
                    if not state.Tmin() <= temperature <= state.Tmax():
                        return _BEYOND
                    liquid = state.phase() in (CoolProp.iphase_liquid, CoolProp.iphase_supercritical_liquid)
                    if liquid != self.liquid and pressure < state.p_critical():  # above it there is one phase
                        return _WRONG_PHASE
                density, viscosity = state.rhomass(), state.viscosity()
            except ValueError as error:
                return _WRONG_PHASE if any(word in str(error).lower() for word in _PHASE_WORDS) else _BEYOND
        return (density, viscosity, 0) if 0 < density * viscosity < math.inf else _BEYOND

    def speed_of_sound(self, temperature: float, pressure: float) -> float:
        import CoolProp

        with _COOLPROP_LOCK, suppress(ValueError):
            state = _coolprop_state(self.backend, self.name, self.fraction, self.by_volume)
            state.update(CoolProp.PT_INPUTS, pressure, temperature)
            return float(state.speed_sound())
        return math.nan


LibraryFluid = Water | Air | CoolPropFluid
_PHASE_WORDS = ("freez", "melt", "saturation", "psat")


@cache
def _coolprop_state(backend: str, name: str, fraction: float | None, by_volume: bool) -> Any:
    import CoolProp

    state = CoolProp.AbstractState(backend, name)
    if fraction is not None:
        (state.set_volu_fractions if by_volume else state.set_mass_fractions)([fraction])
    return state


def liquid_in_a_room(name: str) -> bool:
    """Whether a pure CoolProp fluid stays condensed at 20 °C and 1 atm."""
    from CoolProp.CoolProp import PropsSI

    if PropsSI("Tcrit", name) <= 293.15:
        return False
    return bool(PropsSI("Tmin", name) > 293.15 or PropsSI("P", "T", 293.15, "Q", 0, name) < ATMOSPHERE)
