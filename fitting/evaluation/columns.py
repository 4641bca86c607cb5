"""What each evaluated column means. A name in a formula or a law means the same, in a run and in a prediction."""

from functools import cached_property

import numpy as np

from fitting.evaluation.reduction import Reduction
from fitting.physics import flow
from fitting.physics.arrays import Values

_OF_ANY_TABLE = ("reynolds", "hydraulic_diameter", "flow_area", "regime", "n_prime")
_OF_READINGS = ("flow", "pressure_drop", "velocity", "density", "viscosity", "pressure", "head_loss", "pumping_power")


class Columns:
    """The columns of one reduction, by their stored names. Each is worked out when it is first asked for."""

    def __init__(self, reduction: Reduction) -> None:
        self._readings, self._setup = reduction.readings, reduction.readings.setup
        self._line, self._result = reduction.line, reduction.result
        self._is_pipe = self._setup.piece.is_pipe
        # A pipe's gas is stored at its mean density. That of another piece is stored at the line pressure.
        self._stored = reduction.line if self._is_pipe else reduction.unexpanded

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Return the names of those that these rows have."""
        setup = self._setup
        names = [*_OF_ANY_TABLE, setup.piece.column, *self._line.sizes]
        names += [name for name in (*setup.shape, "diameter", "temperature") if setup.has(name)]
        if not setup.reduced_table:
            names += _OF_READINGS
        if self._line.expansion:
            names += ["mach"] if self._is_pipe else ["mach", "isentropic_exponent"]
        if not self._is_pipe:
            return (*names, "energy_loss", "straight_loss")
        if not setup.reduced_table:
            names += ["length", "wall_shear", "shear_rate"]
        if setup.has("roughness"):
            names.append("relative_roughness")
        return (*names, "poiseuille", "entrance_length")

    def __getitem__(self, name: str) -> Values:
        if name == self._setup.piece.column:
            return self._result.coefficient
        if name in self._line.sizes:
            return self._line.sizes[name]
        if hasattr(Columns, name):
            with np.errstate(all="ignore"):
                return getattr(self, name)
        return self._readings.given[name]

    @property
    def reynolds(self) -> Values:
        return self._result.reynolds

    @property
    def flow(self) -> Values:
        return self._stored.flow

    @property
    def velocity(self) -> Values:
        return self._result.velocity

    @property
    def density(self) -> Values:
        return self._stored.density

    @property
    def viscosity(self) -> Values:
        return self._result.viscosity

    @property
    def n_prime(self) -> Values:
        return self._setup.rig.n_prime or 1.0

    @property
    def hydraulic_diameter(self) -> Values:
        return self._line.section.hydraulic_diameter

    @property
    def flow_area(self) -> Values:
        return self._line.section.area

    @property
    def poiseuille(self) -> Values:
        return self._line.section.poiseuille

    @property
    def relative_roughness(self) -> Values:
        self._readings.use("roughness")
        return self._setup.rig.roughness / self.hydraulic_diameter if self._setup.rig.roughness else 0.0

    @property
    def length(self) -> Values:
        if not self._setup.is_by_the_metre:
            return self._line.length
        return (
            self._readings.quantity("length", self._readings.given["length"]) if self._setup.has("length") else np.nan
        )

    @cached_property
    def pressure_drop(self) -> Values:
        """Return the wall friction of a pipe, or the drop across another piece."""
        if not self._is_pipe:
            return self._line.drop
        return self._result.loss * self.length if self._setup.is_by_the_metre else self._result.loss

    @property
    def wall_shear(self) -> Values:
        return self._result.steps["friction_shear"]

    @property
    def shear_rate(self) -> Values:
        return self._result.steps["shear_rate"]

    @property
    def energy_loss(self) -> Values:
        return self.pressure_drop if self._is_pipe else self._result.loss

    @property
    def straight_loss(self) -> Values:
        return self._result.straight_loss

    @property
    def head_loss(self) -> Values:
        return flow.head(self.energy_loss, self.density)

    @property
    def pumping_power(self) -> Values:
        return self.energy_loss * self.flow

    @cached_property
    def regime(self) -> Values:
        """Return indices into ``flow.REGIMES``. Only a pipe has regimes."""
        rig, shape = self._setup.rig, np.shape(self.reynolds)
        if not self._is_pipe:
            return np.full(shape, flow.UNKNOWN, np.int8)
        if self._setup.inferred and np.isnan(self.density).all():  # there is no Re, and the flow curve is all
            return np.full(shape, flow.LAMINAR, np.int8)
        self._readings.use("laminar_below", "turbulent_above")
        return flow.regime(self.reynolds, rig.laminar_below, rig.turbulent_above)

    @property
    def entrance_length(self) -> Values:
        return flow.entrance_length(self.reynolds, self.hydraulic_diameter, self.regime == flow.TURBULENT)

    @property
    def pressure(self) -> Values:
        expansion = self._line.expansion
        if not expansion:
            return self._readings.given.get("pressure", np.nan)
        return expansion.mean_pressure if self._is_pipe else expansion.gas.pressure

    @cached_property
    def mach(self) -> Values:
        """Return a gas's Mach number over the whole bore of the outlet."""
        line = self._line
        assert line.expansion
        return line.expansion.outlet_mach(line.mass_flux * (line.section.area / line.outlet.area))

    @property
    def is_choked(self) -> Values:
        """Tell whether a gas reaches the speed of sound where it is fastest."""
        assert self._line.expansion
        return self._setup.piece.is_choked(self._line, self._line.expansion)

    @property
    def isentropic_exponent(self) -> Values:
        expansion = self._line.expansion
        assert expansion
        return expansion.gas.isentropic_exponent(expansion.inlet_pressure)
