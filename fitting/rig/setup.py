"""For the rows of one table, pipe and fluid: which quantities are constants, which are columns, and what is missing."""

from dataclasses import dataclass, replace

from fitting.errors import InputError
from fitting.physics.arrays import Values
from fitting.physics.flow import ATMOSPHERE
from fitting.physics.geometry import DIMENSIONS, SHAPES, shape_of
from fitting.properties.fluid import Fluid
from fitting.properties.names import find_fluid
from fitting.properties.table import TableFluid
from fitting.rig.keys import NON_NEWTONIAN, Rig, flag_of
from fitting.storage.provenance import Source
from fitting.vocabulary import roles, ways
from fitting.vocabulary.phrases import listing, quoted

_VISCOSITIES = ("viscosity", "kinematic_viscosity", "k_prime")
_LIGHTEST_LIQUID = 300.0
_ONLY_CONSTANT = ("minor_loss", "manometer", "manometer_angle", "n_prime", "k_prime", "roughness", "entry_length")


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
    shape: tuple[str, ...] = ()
    fluid: Fluid | None = None
    inferred: str | None = None
    """The kind of flow curve that must be inferred from the laminar rows, for want of a viscosity."""
    rise_applies: bool = False
    pressure_from_gauges: bool = False

    def has(self, name: str) -> bool:
        return name in self.constants or name in self.columns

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
    stated = {name: value for name in (*roles.CONDITIONS, *_ONLY_CONSTANT) if (value := getattr(rig, name)) is not None}
    hidden = set(stated)
    if rig.viscosity_unknown or hidden & set(_VISCOSITIES):
        hidden |= set(_VISCOSITIES)
    if shape_of(stated):
        hidden |= set(DIMENSIONS) - {"inner_diameter"}
    columns = tuple(role for role in source.readings if role in roles.ROLES and role not in hidden)
    if set(columns) & set(_VISCOSITIES):
        hidden |= set(_VISCOSITIES)
    above = {name: value for name, value in source.constants.items() if name in roles.CONDITIONS}
    constants = {name: value for name, value in above.items() if name not in hidden and name not in columns} | stated
    setup = Setup(rig, constants, columns)

    flow, loss, reduced = ways.ways_in(columns)
    shape = shape_of({*constants, *columns}) or ()
    gauges = loss == ways.TWO_GAUGES and not source.piezometers
    setup = replace(
        setup,
        flow=flow,
        loss=loss,
        reduced=reduced,
        shape=shape,
        rise_applies=gauges and setup.has("rise"),
        pressure_from_gauges=gauges
        and not setup.has("pressure")
        and all(source.readings[tap].datum for tap in loss.roles),
    )
    if reduced:
        return setup
    if not setup.has("pressure") and not setup.pressure_from_gauges:
        constants["pressure"] = ATMOSPHERE
    where = f"{source.title}, pipe {quoted(pipe)}" if pipe else source.title
    return with_fluid(setup, rig.fluid if rig.fluid is not None else fluid or source.constants.get("fluid", ""), where)


def with_fluid(setup: Setup, name: str, where: str) -> Setup:
    """Choose where the properties come from. Stated values win over a table, and a table over a library."""
    rig = setup.rig
    has_density = setup.has("density")
    has_viscosity = any(setup.has(item) for item in _VISCOSITIES)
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
                    raise UnknownFluid(f"{where}: {error}") from None
    return replace(setup, fluid=fluid, inferred=None if has_viscosity else rig.inferred_rheology)


def check_setup(setup: Setup, where: str) -> None:
    """Refuse a setup that cannot be reduced, naming all that is missing at once."""
    if setup.reduced:
        return
    problems = [*_geometry_problems(setup), *fluid_problems(setup)]
    if (setup.has("manometer") or setup.has("manometer_angle")) and not setup.loss.by_head:
        problems.append(
            f"a manometer is set, but the loss is given as {setup.loss.lead}, in a pressure unit. If the numbers are "
            'heights on the U-tube, write head_loss = { column = "…", unit = "mm" } under [columns]; '
            "if they are pressures, remove the manometer settings"
        )
    if setup.inferred in NON_NEWTONIAN and setup.shape not in ((), ("diameter",)):
        problems.append("non-Newtonian flow curves are worked out for round pipes only. Give a viscosity")
    if setup.inferred and setup.shape == ("area", "perimeter"):
        problems.append("no viscosity can be inferred in a section whose laminar constant is unknown. Give one")
    if problems:
        raise InputError(f"{where}: " + ".\nAlso, ".join(problems) + ".")


def _needed(name: str, example: str, reason: str = "") -> str:
    return f'the {name}{reason} is needed. Add {flag_of(name)} "{example}", or {name} = "{example}" in the rig'


def _geometry_problems(setup: Setup) -> list[str]:
    problems = []
    if not setup.shape:
        partial = [names for names in SHAPES if any(setup.has(name) for name in names)]
        wanted = [name for names in partial for name in names if not setup.has(name)]
        problems.append(
            f"the cross-section is incomplete. Add {listing(map(flag_of, wanted), 'or')}"
            if wanted
            else _needed("diameter", "10 mm")
        )
    if not setup.has("length") and (setup.loss.needs_length or setup.has("minor_loss")):
        problems.append(_needed("length", "1 m", " between the taps"))
    return problems


def fluid_problems(setup: Setup) -> list[str]:
    table = setup.rig.properties
    from_fluid = setup.fluid is not None
    has_density = setup.has("density") or (from_fluid and (not table or bool(table.density)))
    from_table = table and (table.viscosity or table.kinematic_viscosity)
    has_viscosity = setup.inferred or any(map(setup.has, _VISCOSITIES)) or (from_fluid and (not table or from_table))
    if not has_density and not has_viscosity:
        return ['the fluid is needed. Add --fluid water with --temperature "20 degC", or --density and --viscosity']
    problems = []
    if not has_viscosity:
        problems.append(_needed("viscosity", "1 mPa s") + '; "unknown" infers it from the laminar rows')
    by_weight = setup.flow.by_weight or setup.loss.by_weight
    flow_curve_only = setup.inferred in NON_NEWTONIAN and not by_weight
    if not has_density and not (flow_curve_only and not setup.rise_applies and not setup.has("minor_loss")):
        problems.append(_needed("density", "998 kg/m3"))
    if from_fluid and not setup.has("temperature"):
        problems.append(_needed("temperature", "20 degC"))
    return problems
