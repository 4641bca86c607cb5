"""The rig: every setting of a run. Its fields are the one list from which keys, flags and help are made."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the command's help is made from this module, and must not wait for NumPy
    from fitting.properties.table import PropertyTable

STAGES = ("ingest", "evaluate", "fit")
NON_NEWTONIAN = ("power_law", "bingham", "herschel_bulkley", "maybe_bingham", "maybe_herschel_bulkley")
"""Kinds of flow curve. The last two are a power law, unless the rows show a yield stress."""
FLOW_CURVE_KEYS = ("n_prime", "k_prime", "yield_stress", "consistency", "flow_index")


@dataclass(frozen=True)
class Key:
    kind: str
    """A dimension of ``units``, or one of text, texts, switch, count, table and special."""
    topic: str
    help: str
    stage: str = "evaluate"
    """The last stage at which the key can still be changed."""
    choices: tuple[str, ...] = ()
    sign: str = "positive"
    stands_for: str = ""
    """The key that this one is turned into, or only qualifies. It has an effect wherever that one has."""


def _key(kind: str, topic: str, text: str, default: Any = None, **more: Any) -> Any:
    stage = {READING: "ingest", FITTING: "fit", OWN: "fit", REPORT: "fit"}.get(topic, "evaluate")
    metadata = {"key": Key(kind, topic, text, more.pop("stage", stage), **more)}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class ColumnSpec:
    """An entry of ``[columns]``. A calibrated value is scale × (reading − zero) ** exponent."""

    columns: tuple[str | int, ...] = ()
    sheet: str = ""
    """Where the columns stand, if that is not the sheet of the readings."""
    unit: str | None = None
    units: tuple[str, ...] = ()
    """In place of ``unit``: one for each column."""
    unit_column: str | int | None = None
    zero: float = 0.0
    exponent: float = 1.0
    scale: float | None = None
    """In SI per unit of reading, or a plain multiplier where ``scale_has_unit`` is false."""
    scale_has_unit: bool = False
    scale_offset: float = 0.0
    antilog: bool = False
    times: str | int | None = None
    """A column whose numbers multiply the value."""
    minus: str | int | None = None
    """A column whose numbers are first taken from the reading, such as a counter's start."""
    at: tuple[float, ...] = ()
    """Of taps: each column's place along the pipe, in m."""
    unused: bool = False
    """No column fills this role, whatever the headers say."""


@dataclass(frozen=True)
class Uncertainty:
    """A standard uncertainty: the larger context says of what. The parts add in quadrature."""

    absolute: float = 0.0
    relative: float = 0.0
    column: ColumnSpec | None = None


@dataclass(frozen=True)
class LeftOut:
    """An entry of ``[leave_out]``."""

    where: str
    """A file, a pipe, both with a colon between them, or nothing."""
    first: int
    last: int
    reason: str

    def is_about(self, file: str, pipe: object) -> bool:
        return self.where in ("", file, pipe, f"{file}:{pipe}")


@dataclass(frozen=True)
class Formula:
    """An entry of ``[formulas]``."""

    text: str
    start: dict[str, float] = field(default_factory=dict)
    rows: str = "turbulent"
    written: Any = field(default=None, compare=False)


@dataclass(frozen=True)
class TypedLaw:
    """An entry of ``[laws]``."""

    text: str
    reynolds_range: tuple[float, float] | None = None
    source: str = ""
    written: Any = field(default=None, compare=False)


PIPE, PIECE, FLUID, INSTRUMENTS = "The pipe", "A fitting, meter or bed", "The fluid", "Instruments"
READING, ROWS, FITTING = "Reading the file", "Choosing rows", "Fitting"
OWN, REPORT = "Your own formulas and laws", "The report"


@dataclass(frozen=True)
class Rig:
    """All values are SI. ``written`` holds the same settings as the user wrote them."""

    diameter: float | None = _key("length", PIPE, 'the bore, such as "10 mm"')
    length: float | None = _key("length", PIPE, "the distance between the pressure taps")
    inner_diameter: float | None = _key("length", PIPE, "with diameter: the core of an annulus")
    width: float | None = _key("length", PIPE, "with height: a rectangular duct; with depth: an open channel")
    height: float | None = _key("length", PIPE, "the other side of a rectangular duct")
    depth: float | None = _key("length", PIPE, "the depth of liquid in an open channel")
    area: float | None = _key("area", PIPE, "with perimeter: any cross-section")
    perimeter: float | None = _key("length", PIPE, "the wetted perimeter")
    nominal_size: str | None = _key(
        "text", PIPE, 'with schedule, in place of diameter: "1 in" or "DN25"', stands_for="diameter"
    )
    schedule: str | None = _key("text", PIPE, "the pipe schedule, such as 40, 80 or 10S", stands_for="diameter")
    rise: float | None = _key("length", PIPE, "height of the outlet tap above the inlet tap", sign="any")
    entry_length: float | None = _key("length", PIPE, "straight pipe before the first tap", sign="or zero")
    roughness: float | None = _key("length", PIPE, "the wall roughness ε, if known", sign="or zero")
    material: str | None = _key(
        "text", PIPE, 'in place of roughness: a wall material, such as "steel"', stands_for="roughness"
    )
    minor_loss: float | None = _key(
        "number", PIPE, 'loss coefficient K between the taps, or "unknown" to fit it', sign="or zero"
    )

    piece: str = _key("text", PIECE, "what lies between the taps: pipe (default), fitting, meter or bed", "pipe")
    kind: str | None = _key("text", PIECE, 'whose published values to compare with, such as "elbow 90"')
    outlet_diameter: float | None = _key("length", PIECE, "of a fitting that changes the bore")
    outlet_length: float | None = _key("length", PIECE, "straight pipe of that bore before the tap", sign="or zero")
    straight: str | None = _key("text", PIECE, "the pipe of this run that gives the friction between a fitting's taps")
    throat: float | None = _key("length", PIECE, "the bore of a meter's throat or orifice")
    isentropic_exponent: float | None = _key("number", PIECE, "a gas's ρc²/P (default: the library's, or 1.4)")
    particle_diameter: float | None = _key("length", PIECE, "of a bed's particles")
    porosity: float | None = _key("number", PIECE, "the share of a bed that is void")
    sphericity: float | None = _key("number", PIECE, "of a bed's particles (default 1)")

    fluid: str | None = _key("text", FLUID, "water, air, or any name that `pipefit fluids` knows")
    temperature: float | None = _key("temperature", FLUID, 'the fluid\'s temperature, such as "20 degC"')
    pressure: float | None = _key("pressure", FLUID, "absolute line pressure (default 1 atm)")
    pressure_at: str | None = _key(
        "text",
        FLUID,
        "where a gas has that pressure: inlet, outlet or mean (default)",
        choices=("inlet", "outlet", "mean"),
    )
    phase: str | None = _key(
        "text", FLUID, "liquid or gas, if not as at 20 °C and 1 atm", choices=("liquid", "gas"), stands_for="fluid"
    )
    density: float | None = _key("density", FLUID, "a constant density")
    viscosity: float | None = _key("viscosity", FLUID, 'a constant viscosity, or "unknown" to infer it')
    kinematic_viscosity: float | None = _key("kinematic_viscosity", FLUID, "in place of viscosity")
    properties: "PropertyTable | None" = _key("special", FLUID, "a file of density and viscosity against temperature")
    n_prime: float | None = _key("number", FLUID, "with k_prime: a power-law fluid's n′")
    k_prime: float | None = _key("number", FLUID, "K′ in Pa s^n′")
    flow_index: float | None = _key(
        "number", FLUID, "with consistency: n of a rheometer's τ = K γ̇^n", stands_for="k_prime"
    )
    consistency: float | None = _key("number", FLUID, "a rheometer's K in Pa s^n", stands_for="k_prime")
    yield_stress: float | None = _key("pressure", FLUID, "with plastic_viscosity, or with consistency", sign="or zero")
    plastic_viscosity: float | None = _key(
        "viscosity", FLUID, "with yield_stress: a Bingham plastic's", stands_for="k_prime"
    )

    manometer: float | None = _key("special", INSTRUMENTS, 'heads are read on a U-tube of "mercury", or of a density')
    manometer_angle: float | None = _key("angle", INSTRUMENTS, "angle of an inclined tube from the horizontal")
    volume: float | None = _key("volume", INSTRUMENTS, "the volume collected in each timing, if no column has it")
    mass: float | None = _key("mass", INSTRUMENTS, "the mass collected in each timing, if no column has it")
    tare: bool = _key("switch", INSTRUMENTS, "subtract the pressure reading taken at zero flow", False)
    zero_offset: float | None = _key("pressure", INSTRUMENTS, "a known zero error, taken off each loss", sign="any")

    file: str | None = _key("text", READING, "for a pipe: the one input that holds its rows")
    sheet: tuple[str, ...] = _key("texts", READING, 'the sheet to read, by name or number; "*" for all tables', ())
    range: str | None = _key("text", READING, 'the cells to read, header included, such as "B4:D12"')
    transpose: bool | None = _key("switch", READING, "the runs are columns; applied after range")
    encoding: str | None = _key("text", READING, "the text encoding, such as cp1251")
    separator: str | None = _key("text", READING, "the separator: a character, tab or space")
    decimal: str | None = _key("text", READING, "the decimal mark", choices=(".", ","))
    strict: bool = _key("switch", READING, "stop if any one of several files cannot be used", False)

    by: tuple[str, ...] = _key("texts", ROWS, "fit each value of this column or role separately, or each file", ())
    laminar_below: float = _key("number", ROWS, "Re below which flow is laminar (2300)", 2300.0, sign="or zero")
    turbulent_above: float = _key("number", ROWS, "Re from which flow is turbulent (4000)", 4000.0, sign="or zero")
    keep_outliers: bool = _key("switch", ROWS, "fit every usable row, misprints too", False)
    steady: bool = _key("switch", ROWS, "the file is a log: reduce each steady plateau to one point", False)
    steady_rows: int | None = _key("count", ROWS, "fewest rows in a plateau (default: 1/500 of the log, at least 20)")
    steady_tolerance: float = _key("number", ROWS, "largest drift along a plateau (default 1 %)", 0.01)

    models: tuple[str, ...] = _key("texts", FITTING, "the models to fit", ())
    compare: tuple[str, ...] = _key("texts", FITTING, "further laws to compare with, such as Haaland", ())
    tolerance: float = _key("number", FITTING, "the gap within which a law agrees (default 3 %)", 0.03)
    re_min: float | None = _key("number", FITTING, "fit and compare only rows from this Re", sign="or zero")
    re_max: float | None = _key("number", FITTING, "fit and compare only rows up to this Re")
    residuals: str = _key(
        "text", FITTING, "relative (default) or absolute", "relative", choices=("relative", "absolute")
    )
    bootstrap: int = _key("count", FITTING, "add bootstrap intervals from this many resamples", 0, sign="or zero")
    seed: int = _key("count", FITTING, "the seed of the bootstrap (default 0)", 0, sign="or zero")
    drag_reduction: str | None = _key(
        "text", FITTING, "measure it against prandtl, a group, or a results.json", stage="evaluate"
    )
    fix: dict[str, float] = _key("table", FITTING, "coefficients held fixed", {})
    bounds: dict[str, tuple[float, float]] = _key("table", FITTING, "limits on coefficients", {})

    formulas: dict[str, Formula] = _key("table", OWN, "formulas to fit", {})
    laws: dict[str, TypedLaw] = _key("table", OWN, "laws to compare with", {})
    variables: dict[str, float | ColumnSpec] = _key("table", OWN, "their inputs besides Re", {}, stage="evaluate")

    lean: bool = _key("switch", REPORT, "store only what a later stage cannot work out again", False, stage="evaluate")
    title: str | None = _key("text", REPORT, "the report's title")
    author: str | None = _key("text", REPORT, "who signs the report")
    convention: str = _key(
        "text",
        REPORT,
        "the friction factor that is shown; results.json has Fanning's",
        "fanning",
        choices=("fanning", "darcy"),
    )

    columns: dict[str, ColumnSpec] = _key("table", READING, "which column fills a role", {})
    random: dict[str, Uncertainty] = _key("table", INSTRUMENTS, "uncertainties independent from row to row", {})
    systematic: dict[str, Uncertainty] = _key("table", INSTRUMENTS, "uncertainties shared by all rows", {})
    leave_out: dict[str, LeftOut] = _key("table", ROWS, "lines to leave out of the fits, each with its reason", {})
    pipes: dict[str, "Rig"] = _key("table", PIPE, "settings for the rows of one pipe", {})
    fluids: dict[str, "Rig"] = _key("table", FLUID, "properties of a fluid by the name that the file gives it", {})

    viscosity_unknown: bool = False
    minor_loss_unknown: bool = False
    notes: tuple[str, ...] = ()
    written: dict[str, Any] = field(default_factory=dict, compare=False)
    model_objects: dict[str, Any] = field(default_factory=dict, compare=False)
    """Those of ``models`` that were given in Python, by their name."""

    @property
    def variable_names(self) -> tuple[str, ...]:
        """Those that are declared anywhere: for all rows, for a pipe or for a fluid."""
        return tuple(dict.fromkeys(name for layer in self.layers for name in layer.variables))

    @property
    def layers(self) -> tuple["Rig", ...]:
        """Return this rig, those of its pipes, and those of its fluids."""
        return tuple(layer for pipe in (self, *self.pipes.values()) for layer in (pipe, *pipe.fluids.values()))

    @property
    def pieces(self) -> tuple[str, ...]:
        """The names of all that its rows may be. Rows with no entry under [pipes] are of the top level's."""
        has_others = not self.pipes or all(own.columns == self.columns and not own.file for own in self.pipes.values())
        return tuple(dict.fromkeys(own.piece for own in (*self.pipes.values(), *[self] * has_others)))

    def for_rows(self, pipe: str, fluid: str = "") -> "Rig":
        """The settings that hold for the rows of one pipe and one fluid."""
        rig = self.pipes.get(pipe, self)
        own = rig.fluids.get(rig.fluid or fluid)
        if own is None:
            return rig
        changes: dict[str, Any] = {name: getattr(own, name) for name in KEYS_OF_FLUID if getattr(own, name) is not None}
        changes["fluid"] = own.fluid or ""
        return replace(rig, variables=rig.variables | own.variables, **changes)

    @property
    def yielding(self) -> tuple[float, ...]:
        """τy, K and n, where a yield stress is stated."""
        return (self.yield_stress, self.consistency or 0.0, self.flow_index or 1.0) if self.yield_stress else ()

    @property
    def inferred_rheology(self) -> str | None:
        """Which flow curve to take from the laminar rows, should they come without a viscosity."""
        yielding = [name for name in ("herschel_bulkley", "bingham") if name in self.models]
        if "power_law_fluid" in self.models:
            return f"maybe_{yielding[0]}" if yielding else "power_law"
        if yielding:
            return yielding[0]
        return "newtonian" if self.viscosity_unknown else None


KEYS: dict[str, Key] = {item.name: item.metadata["key"] for item in fields(Rig) if "key" in item.metadata}
KEYS_OF_FLUID = tuple(name for name, key in KEYS.items() if key.topic == FLUID and key.kind != "table")
KEYS_OF_BENCH = tuple(
    name for name, key in KEYS.items() if key.topic in (PIPE, PIECE, FLUID, INSTRUMENTS) and key.kind != "table"
)
"""Those that describe the experiment, and that a reduction may or may not read."""
