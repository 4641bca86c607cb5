"""For the rows of one table, pipe and fluid: which quantities are constants, which are columns, and what is missing."""

from dataclasses import dataclass, replace

import numpy as np

from fitting.errors import InputError, Question
from fitting.physics.arrays import Array, Mask, Values
from fitting.physics.flow import ATMOSPHERE
from fitting.physics.geometry import DIMENSIONS, shape_of
from fitting.pieces.piece import Piece
from fitting.pieces.registry import PIECES
from fitting.properties.fluid import Fluid
from fitting.properties.library import LibraryFluid
from fitting.properties.names import find_fluid
from fitting.properties.table import TableFluid
from fitting.rig.keys import Rig
from fitting.storage.provenance import Reading, Source, TapChoice
from fitting.vocabulary import roles, ways
from fitting.vocabulary.phrases import quoted

VISCOSITIES = ("viscosity", "kinematic_viscosity", "k_prime")
LIGHTEST_LIQUID = 300.0
"""In kg/m³. A lighter fluid that is known only by its density is taken as a gas."""
_GAUGES = (ways.TWO_GAUGES, ways.PRESSURE_TAPS)
_ONLY_CONSTANT = (
    "minor_loss",
    "manometer",
    "manometer_angle",
    "n_prime",
    "k_prime",
    "roughness",
    "entry_length",
    "zero_offset",
)


class UnknownFluid(InputError):
    """Rows name a fluid that is not known. Other rows of the table may still be usable."""


@dataclass(frozen=True)
class Setup:
    """How the rows of one table, pipe and fluid were measured. A prediction has one too, with no table."""

    rig: Rig
    constants: dict[str, float]
    columns: tuple[str, ...]
    flow: ways.Way = ways.UNMEASURED
    loss: ways.Way = ways.UNMEASURED
    reduced_table: ways.Way = ways.UNMEASURED
    """Where the file has Re and f in place of readings."""
    second_flow: ways.Way = ways.UNMEASURED
    second_loss: ways.Way = ways.UNMEASURED
    """For the rows that the first way leaves empty."""
    shape: tuple[str, ...] = ()
    """The sizes that describe the cross-section."""
    fluid: Fluid | None = None
    """Where a density or a viscosity that is not stated is looked up."""
    is_gas: bool = False
    inferred: str | None = None
    """The kind of flow curve that must be inferred from the laminar rows, for want of a viscosity."""
    rise_applies: bool = False
    pressure_from_gauges: bool = False
    gauge_offset: float = 0.0
    """What makes the gauges' readings absolute."""
    line_pressure_known: bool = False
    taps: tuple[float, ...] = ()
    """The places of several taps, in m."""
    tap_choice: TapChoice | None = None
    """Which of them are used. None is all."""

    def has(self, name: str) -> bool:
        return name in self.constants or name in self.columns

    @property
    def piece(self) -> Piece:
        return PIECES[self.rig.piece]

    @property
    def axes(self) -> tuple[str, str]:
        """Return the two columns that a row must have. While its viscosity is inferred, those are the flow curve's."""
        return ("shear_rate", "wall_shear") if self.inferred else ("reynolds", self.piece.column)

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
    def expands(self) -> bool:
        """Tell whether a gas is expanded. A pipe's is taken as incompressible without a line pressure or a length."""
        if self.piece.is_pipe:
            return self.is_gas and self.line_pressure_known and (bool(self.taps) or self.has("length"))
        return self.is_gas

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
    def is_read_as_drop(self) -> bool:
        """Tell whether a loss is read between two taps, and not for each metre."""
        return self.loss.needs_length or self.second_loss.needs_length

    @property
    def needs_length(self) -> bool:
        """Tell whether the coefficient depends on the distance between the taps."""
        is_corrected = self.has("minor_loss") or self.rig.minor_loss_unknown or self.has("zero_offset")
        return "length" in self.piece.sizes and (self.is_read_as_drop or is_corrected)

    @property
    def is_by_the_metre(self) -> bool:
        """Tell whether the rows are reduced over one metre, as their loss is read for each metre or at the wall."""
        if self.taps:
            return False
        if self.piece.is_pipe:
            return not self.needs_length and not self.expands
        return self.piece.takes_gradient and not self.has("length")

    @property
    def used_taps(self) -> Mask:
        return np.array(self.tap_choice.used if self.tap_choice else [True] * len(self.taps))

    @property
    def used_places(self) -> Array:
        return np.array(self.taps)[self.used_taps]

    @property
    def has_step(self) -> bool:
        """Tell whether a fitting lies among the taps, but outside those that are used."""
        return bool(self.tap_choice and self.tap_choice.has_step)

    @property
    def table_is_kinematic(self) -> bool:
        """The fluid's state holds ν in place of μ, as its table has no density to multiply by."""
        table = self.rig.properties
        return bool(table and not table.viscosity and not table.density)


def make_setup(rig: Rig, source: Source, pipe: str = "", fluid: str = "", is_light: bool = False) -> Setup:
    """Return the setup of the rows that have these labels. ``is_light`` says that their density is that of a gas."""
    fluid = fluid or source.constants.get("fluid", "")
    rig = rig.for_rows(pipe, fluid)
    setup = _with_instruments(Setup(rig, *_constants_and_columns(rig, source, pipe)), source)
    if setup.reduced_table:
        return setup
    where = f"{source.title}, pipe {quoted(pipe)}" if pipe else source.title
    setup = _with_fluid(setup, fluid if rig.fluid is None else rig.fluid, where)
    return _with_line_pressure(replace(setup, is_gas=_is_gas(setup, is_light)), source)


def setup_without_table(rig: Rig) -> Setup:
    """Return the setup of a prediction. The rig gives every condition, and the drop includes any static head."""
    source = Source("To predict", readings=dict.fromkeys(("flow", "pressure_drop"), Reading(())))
    return replace(make_setup(rig, source), rise_applies=rig.rise is not None)


def _constants_and_columns(rig: Rig, source: Source, pipe: str) -> tuple[dict[str, float], tuple[str, ...]]:
    """A constant of the rig wins over a column, and a column over a constant written above the header."""
    constant_roles = (*roles.CONDITIONS, *(roles.AMOUNTS if "duration" in source.readings else ()))
    names = (*constant_roles, *_ONLY_CONSTANT, *PIECES[rig.piece].sizes)
    stated = {name: getattr(rig, name) for name in names if getattr(rig, name) is not None}

    overruled = set(stated)
    if rig.viscosity_unknown or overruled & set(VISCOSITIES):
        overruled |= set(VISCOSITIES)
    if shape_of(stated):
        overruled |= set(DIMENSIONS) - {"inner_diameter"}
    columns = tuple(role for role in source.readings if role in roles.ROLES and role not in overruled)

    overruled |= set(columns)
    if overruled & set(VISCOSITIES):
        overruled |= set(VISCOSITIES)
    in_file = source.constants | source.pipes.get(pipe, {})
    above_header = {name: value for name, value in in_file.items() if name in constant_roles and name not in overruled}
    return above_header | stated, columns


def _with_instruments(setup: Setup, source: Source) -> Setup:
    """Choose the ways in which the flow and the loss were measured, and the shape of the section."""
    known = {*setup.columns, *setup.constants}
    flow, loss, reduced = ways.ways_in(known)
    setup = replace(
        setup,
        flow=flow,
        loss=loss,
        reduced_table=reduced,
        second_flow=ways.way_beside(flow, ways.FLOW_WAYS, known),
        second_loss=ways.way_beside(loss, ways.LOSS_WAYS, setup.columns),
        shape=shape_of(known) or (),
        rise_applies=loss in _GAUGES and not source.piezometers and setup.has("rise"),
    )
    if loss not in ways.TAP_WAYS:
        return setup
    return replace(  # the places of the taps give the length
        setup,
        taps=source.taps,
        constants={name: value for name, value in setup.constants.items() if name != "length"},
        columns=tuple(name for name in setup.columns if name != "length"),
    )


def _with_fluid(setup: Setup, name: str, where: str) -> Setup:
    """Choose where the properties come from. Stated values win over a table, and a table over a library."""
    rig, table = setup.rig, setup.rig.properties
    has_viscosity = any(map(setup.has, VISCOSITIES))
    wants_viscosity = not has_viscosity and not rig.viscosity_unknown
    fluid: Fluid | None = None
    if not setup.has("density") or wants_viscosity:
        if table:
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


def _is_gas(setup: Setup, is_light: bool) -> bool:
    """The library's phase decides where there is one, and else the density."""
    if isinstance(setup.fluid, LibraryFluid):
        return not setup.fluid.liquid
    if "density" in setup.columns:
        return is_light
    if "density" in setup.constants:
        return setup.constants["density"] < LIGHTEST_LIQUID
    table = setup.rig.properties
    return bool(table and table.density and max(table.density) < LIGHTEST_LIQUID)


def _with_line_pressure(setup: Setup, source: Source) -> Setup:
    """A stated pressure wins. Else gauges give it if their datum is known, and else it is 1 atm."""
    if setup.has("pressure"):
        return replace(setup, line_pressure_known=True)
    if setup.loss in _GAUGES:
        if not source.piezometers and all(source.readings[role].datum for role in setup.loss.roles):
            return replace(setup, pressure_from_gauges=True, line_pressure_known=True)
        if setup.is_gas and source.gauge_datum:  # the unit does not say, but the size of the readings does
            offset = ATMOSPHERE if source.gauge_datum == "gauge" else 0.0
            return replace(setup, pressure_from_gauges=True, gauge_offset=offset, line_pressure_known=True)
    constants = setup.constants | {"pressure": ATMOSPHERE}
    return replace(setup, constants=constants, line_pressure_known=setup.rig.pressure_at is not None)
