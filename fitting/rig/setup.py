"""For the rows of one table, pipe and fluid: which quantities are constants, which are columns, and what is missing."""

from dataclasses import dataclass, replace

import numpy as np

from fitting.errors import InputError, Question
from fitting.physics.arrays import Values
from fitting.physics.flow import ATMOSPHERE
from fitting.physics.geometry import DIMENSIONS, shape_of
from fitting.pieces.piece import Piece
from fitting.pieces.registry import PIECES
from fitting.properties.fluid import Fluid
from fitting.properties.library import LibraryFluid
from fitting.properties.names import find_fluid
from fitting.properties.table import TableFluid
from fitting.rig.keys import Rig
from fitting.storage.provenance import Reading, Source
from fitting.vocabulary import roles, ways
from fitting.vocabulary.phrases import quoted

VISCOSITIES = ("viscosity", "kinematic_viscosity", "k_prime")
_LIGHTEST_LIQUID = 300.0
_ONLY_CONSTANT = (
    "minor_loss",
    "manometer",
    "manometer_angle",
    "n_prime",
    "k_prime",
    "roughness",
    "entry_length",
    "zero_offset",
    "yield_stress",
)


class UnknownFluid(InputError):
    """Rows name a fluid that is not known. Other rows of the table may still be usable."""


@dataclass(frozen=True)
class Setup:
    rig: Rig
    constants: dict[str, float]
    columns: tuple[str, ...]
    flow: ways.Way = ways.UNMEASURED
    loss: ways.Way = ways.UNMEASURED
    reduced: ways.Way = ways.UNMEASURED
    second_flow: ways.Way = ways.UNMEASURED
    second_loss: ways.Way = ways.UNMEASURED
    """For the rows that the first way leaves empty."""
    shape: tuple[str, ...] = ()
    fluid: Fluid | None = None
    inferred: str | None = None
    """The kind of flow curve that must be inferred from the laminar rows, for want of a viscosity."""
    rise_applies: bool = False
    pressure_from_gauges: bool = False
    gauge_offset: float = 0.0
    """What makes the gauges' readings absolute."""
    line_pressure_known: bool = False
    taps: tuple[float, ...] = ()

    def has(self, name: str) -> bool:
        return name in self.constants or name in self.columns

    @property
    def piece(self) -> Piece:
        return PIECES[self.rig.piece]

    @property
    def pressure_at(self) -> str:
        return self.rig.pressure_at or self.piece.pressure_at

    @property
    def library_gas(self) -> LibraryFluid | None:
        """The gas whose density a library gives at any pressure. Any other gas is taken as ideal."""
        if isinstance(self.fluid, LibraryFluid) and not self.fluid.liquid and not self.has("density"):
            return self.fluid
        return None

    @property
    def expands_by_library(self) -> bool:
        """Whether the library gives the gas's density and viscosity at each pressure between the taps."""
        return bool(self.library_gas) and self.line_pressure_known and not self.has("k_prime")

    def isentropic_exponent(self, temperature: Values, pressure: Values) -> Values:
        """ρc²/P, with the speed of sound c."""
        if self.rig.isentropic_exponent:
            return self.rig.isentropic_exponent
        usual = 1.3 if str(self.rig.fluid).lower() in ("steam", "water") else 1.4
        if isinstance(self.fluid, LibraryFluid) and not self.fluid.liquid:
            return np.nan_to_num(self.fluid.isentropic_exponent(temperature, pressure), nan=usual)
        return usual

    @property
    def by_head(self) -> bool:
        return self.loss.by_head or self.second_loss.by_head

    @property
    def needs_length(self) -> bool:
        return self.loss.needs_length or self.second_loss.needs_length

    def is_gas(self, density: Values) -> Values:
        """By the library's phase where there is one, and else by the density."""
        liquid = getattr(self.fluid, "liquid", None)
        return density < _LIGHTEST_LIQUID if liquid is None else not liquid

    @property
    def table_is_kinematic(self) -> bool:
        """The fluid's state holds ν in place of μ, as its table has no density to multiply by."""
        table = self.rig.properties
        return bool(table and not table.viscosity and not table.density)


def make_setup(rig: Rig, source: Source, pipe: str = "", fluid: str = "") -> Setup:
    """A constant of the rig wins over a column, and a column over a constant written above the header."""
    rig = rig.for_rows(pipe, fluid or source.constants.get("fluid", ""))
    constant_roles = (*roles.CONDITIONS, *(roles.AMOUNTS if "duration" in source.readings else ()))
    names = (*constant_roles, *_ONLY_CONSTANT, *PIECES[rig.piece].sizes)
    stated = {name: value for name in names if (value := getattr(rig, name)) is not None}
    hidden = set(stated)
    if rig.viscosity_unknown or hidden & set(VISCOSITIES):
        hidden |= set(VISCOSITIES)
    if shape_of(stated):
        hidden |= set(DIMENSIONS) - {"inner_diameter"}
    columns = tuple(role for role in source.readings if role in roles.ROLES and role not in hidden)
    if set(columns) & set(VISCOSITIES):
        hidden |= set(VISCOSITIES)
    in_file = source.constants | source.pipes.get(pipe, {})
    above = {name: value for name, value in in_file.items() if name in constant_roles}
    constants = {name: value for name, value in above.items() if name not in hidden and name not in columns} | stated
    setup = Setup(rig, constants, columns)

    flow, loss, reduced = ways.ways_in({*columns, *constants})
    shape = shape_of({*constants, *columns}) or ()
    gauges = loss in (ways.TWO_GAUGES, ways.PRESSURE_TAPS) and not source.piezometers
    if loss in ways.TAP_WAYS:  # their places give the length
        constants.pop("length", None)
        setup = replace(setup, taps=source.taps, columns=tuple(name for name in columns if name != "length"))
    setup = replace(
        setup,
        flow=flow,
        loss=loss,
        reduced=reduced,
        second_flow=ways.way_beside(flow, ways.FLOW_WAYS, {*columns, *constants}),
        second_loss=ways.way_beside(loss, ways.LOSS_WAYS, columns),
        shape=shape,
        rise_applies=gauges and setup.has("rise"),
    )
    if reduced:
        return setup
    where = f"{source.title}, pipe {quoted(pipe)}" if pipe else source.title
    setup = with_fluid(setup, rig.fluid if rig.fluid is not None else fluid or source.constants.get("fluid", ""), where)
    return _with_line_pressure(setup, source, gauges)


def constant_setup(rig: Rig, title: str) -> Setup:
    """With no file: the rig gives every condition, and only the flow and the drop are left open."""
    return make_setup(rig, Source(title, readings=dict.fromkeys(("flow", "pressure_drop"), Reading(()))))


def _with_line_pressure(setup: Setup, source: Source, gauges: bool) -> Setup:
    """A gas's gauges give it, also where their unit leaves the datum to be told from their size."""
    if setup.has("pressure"):
        return replace(setup, line_pressure_known=True)
    has_datum = gauges and all(source.readings[tap].datum for tap in setup.loss.roles)
    is_gas = not getattr(setup.fluid, "liquid", True) and not setup.has("density")
    if has_datum or (is_gas and setup.loss in (ways.TWO_GAUGES, ways.PRESSURE_TAPS) and source.gauge_datum):
        offset = ATMOSPHERE * (not has_datum and source.gauge_datum == "gauge")
        return replace(setup, pressure_from_gauges=True, gauge_offset=offset, line_pressure_known=True)
    constants = setup.constants | {"pressure": ATMOSPHERE}
    return replace(setup, constants=constants, line_pressure_known=setup.rig.pressure_at is not None)


def with_fluid(setup: Setup, name: str, where: str) -> Setup:
    """Choose where the properties come from. Stated values win over a table, and a table over a library."""
    rig = setup.rig
    has_density = setup.has("density")
    has_viscosity = any(setup.has(item) for item in VISCOSITIES)
    wants_viscosity = not has_viscosity and not rig.viscosity_unknown
    fluid: Fluid | None = None
    if not has_density or wants_viscosity:
        if table := rig.properties:
            fluid = TableFluid(table)
            has_viscosity |= wants_viscosity and bool(table.viscosity or table.kinematic_viscosity)
        elif name:
            try:
                fluid = find_fluid(name, rig.phase)
                has_viscosity |= wants_viscosity
            except InputError as error:
                if not (rig.inferred_rheology and rig.fluid is None):  # a column may just label the samples
                    question = Question(str(error), where, "fluid", example={"fluid": "water"})
                    raise UnknownFluid(questions=[question]) from None
    return replace(setup, fluid=fluid, inferred=None if has_viscosity else rig.inferred_rheology)
