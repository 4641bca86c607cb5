"""Seeded experiments in which several features meet: a table without noise, its rig, and the truth of each row.

``plan_of`` chooses the features, and the rest of the file builds what it chose. Nothing of the product is imported.
"""

from dataclasses import dataclass, replace
from math import exp, log, pi, radians, sin, sqrt
from random import Random
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from tests.meet.forward import (
    GRAVITY,
    LAMINAR_BELOW,
    Fluid,
    IdealGas,
    LibraryFluid,
    Line,
    PowerLaw,
    State,
    YieldStress,
    moody,
)

# Seven and six have no common factor, so any 42 seeds in a row pair each piece with each fluid.
PIECES = ("pipe", "fitting", "pipe", "meter", "fitting", "pipe", "bed")
FLUIDS = ("liquid", "ideal gas", "power law", "water", "dense gas", "yield stress")
ROUND_OF_SEEDS = len(PIECES) * len(FLUIDS)

SYMBOLS = {"pipe": "f_fanning", "fitting": "K", "meter": "Cd", "bed": "f_bed"}
_LENGTHS = "diameter inner_diameter width height perimeter length rise roughness outlet_diameter outlet_length throat"
_UNITS = dict.fromkeys([*_LENGTHS.split(), "particle_diameter"], "m") | {
    "area": "m2",
    "density": "kg/m3",
    "viscosity": "Pa s",
    "plastic_viscosity": "Pa s",
    "kinematic_viscosity": "m2/s",
    "temperature": "K",
    "pressure": "Pa",
    "yield_stress": "Pa",
}
_MERCURY = 13545.9
_INCLINE = 30
_TAP_SHARES = (0, 0.2, 0.5, 0.75, 1)
_SAMPLES_IN_A_PLATEAU = 40
_SEPARATE_GAUGES = ("two gauges", "pressure taps")


@dataclass(frozen=True)
class Plan:
    """The features of one experiment. An empty text or False means that a feature is absent."""

    piece: str
    fluid: str
    section: str
    regimes: str
    bore_change: str
    straight_pipe: str
    flow_reading: str
    loss_reading: str
    pressure_at: str
    rise: bool
    zero: str
    minor_loss: str
    inferred: bool
    variable: str
    groups: str
    log: bool
    uncertainties: bool
    lean: bool

    @property
    def is_gas(self):
        return self.fluid.endswith("gas")

    def __str__(self):
        return "; ".join(name if value is True else f"{name} {value}" for name, value in vars(self).items() if value)


def plan_of(seed):
    """Choose features that can be built together."""
    random = Random(seed)
    piece, fluid = PIECES[seed % len(PIECES)], FLUIDS[seed % len(FLUIDS)]
    is_gas, is_newtonian = fluid.endswith("gas"), fluid not in ("power law", "yield stress")

    def sometimes(chance, *options):
        return random.choice(options) if options and random.random() < chance else ""

    section = sometimes({"pipe": 0.5, "meter": 0}.get(piece, 0.1), "annulus", "rectangle", "any shape") or "round"
    is_round_fitting = piece == "fitting" and section == "round"
    bore_change = sometimes(0.6 if is_round_fitting else 0, "contraction", "expansion")
    straight_pipe = sometimes(0.7 if is_round_fitting else 0, "by the chart", "measured")
    regimes = "turbulent" if is_gas else random.choice(["laminar", "turbulent", "turbulent"])
    if straight_pipe and not is_newtonian:
        regimes = "laminar"  # the manual gives no turbulent law for such straight pipe
    if piece == "pipe" and not is_gas and random.random() < 0.55:
        regimes = "both"

    variables = ["C"]
    if straight_pipe != "measured":
        if section in ("round", "annulus") and not bore_change and piece != "meter":
            variables.append("diameter")
        if is_gas:
            variables += ["pressure", "density", "velocity"]
    variable = sometimes(0.4, *variables)
    if piece == "pipe" and (regimes != "turbulent" or fluid == "yield stress"):
        variable = ""  # theory leaves no room for one

    groupings = ["series"]
    if section == "round" and variable != "diameter" and straight_pipe != "measured":
        groupings.append("pipes")
    if not is_gas and fluid != "water":
        groupings.append("fluids")

    log = random.random() < 0.2
    flow_readings = ["flow", "mass flow", "velocity", "calibrated meter"]
    if not log:
        flow_readings += ["volume and time", "mass and time"]
    loss_readings = ["drop", "two gauges", "two gauges"]
    if fluid != "dense gas":
        loss_readings += ["U-tube", "inclined U-tube"]
    if not is_gas:
        loss_readings += ["head", "two piezometers"]
    if piece in ("pipe", "bed"):
        loss_readings.append("gradient")
    if piece == "pipe":
        loss_readings += ["pressure taps", "pressure taps" if is_gas else "head taps"] * 2
    loss_reading = random.choice(loss_readings)
    has_taps = loss_reading.endswith("taps")

    rise = random.random() < (0.7 if loss_reading in _SEPARATE_GAUGES else 0.15)
    if is_gas and (loss_reading != "two gauges" or piece == "meter"):
        rise = False  # the manual does not say at which density it then counts
    minor_loss = sometimes(0.45 if piece == "pipe" and not has_taps else 0, "stated", "stated", "unknown")
    can_be_inferred = piece == "pipe" and section == "round" and regimes != "turbulent" and fluid != "water"
    return Plan(
        piece=piece,
        fluid=fluid,
        section=section,
        regimes=regimes,
        bore_change=bore_change,
        straight_pipe=straight_pipe,
        flow_reading=random.choice(flow_readings),
        loss_reading=loss_reading,
        pressure_at=sometimes(0.75 if is_gas else 0, "inlet", "mean", "outlet"),
        rise=rise,
        zero=sometimes(0 if has_taps or loss_reading == "gradient" else 0.45, "tare", "zero_offset"),
        minor_loss=minor_loss,
        inferred=can_be_inferred and random.random() < 0.7,
        variable=variable,
        groups=sometimes(0.35, *groupings),
        log=log,
        uncertainties=random.random() < 0.6,
        lean=random.random() < 0.3,
    )


# What is built


def _fluid(plan, random):
    density = random.uniform(850, 1250)
    if plan.fluid == "water":
        return LibraryFluid(fluid="water", temperature=random.uniform(283, 330))
    if plan.fluid == "liquid":
        viscosity = random.uniform(1e-3, 5e-3)
        stated = random.choice([{"viscosity": viscosity}, {"kinematic_viscosity": viscosity / density}])
        return Fluid(density=density, **stated)
    if plan.fluid == "power law":
        names = random.choice([("n_prime", "k_prime"), ("flow_index", "consistency")])
        return PowerLaw(density=density, **{names[0]: random.uniform(0.55, 0.85), names[1]: random.uniform(0.02, 0.08)})
    if plan.fluid == "yield stress":
        plastic = {"plastic_viscosity": random.uniform(4e-3, 1e-2)}
        thinning = {"flow_index": random.uniform(0.65, 0.9), "consistency": random.uniform(0.02, 0.06)}
        return YieldStress(density=density, yield_stress=random.uniform(1, 6), **random.choice([plastic, thinning]))
    if plan.fluid == "dense gas":
        name, pressure = random.choice([("CO2", 60e5), ("methane", 90e5)])
        return LibraryFluid(fluid=name, temperature=random.uniform(315, 330), pressure=pressure)
    pressure = random.uniform(3e5, 8e5)
    if random.random() < 0.5:
        return IdealGas(density=pressure / random.uniform(7e4, 1e5), viscosity=1.8e-5, pressure=pressure)
    return LibraryFluid(fluid=random.choice(["air", "nitrogen"]), temperature=293.15, pressure=pressure)


def _sizes(plan, random):
    bore = random.uniform(0.015, 0.04)
    sizes = {
        "round": {"diameter": bore},
        "annulus": {"diameter": 1.6 * bore, "inner_diameter": 0.6 * bore},
        "rectangle": {"width": 1.5 * bore, "height": 0.75 * bore},
        "any shape": {"area": 1.3 * bore**2, "perimeter": 5.2 * bore},
    }[plan.section]
    if plan.piece == "pipe":
        sizes["length"] = random.uniform(150, 300) * bore
    if plan.piece == "meter":
        sizes |= {"throat": random.uniform(0.4, 0.65) * bore, "kind": random.choice(["venturi", "orifice"])}
    if plan.piece == "bed":
        sizes = {key: size * (16 if key == "area" else 4) for key, size in sizes.items()}
        sizes |= {"length": random.uniform(0.3, 1), "porosity": random.uniform(0.35, 0.45)}
        sizes |= {"particle_diameter": random.uniform(1e-3, 4e-3), "sphericity": random.choice([1, 0.8])}
    if plan.bore_change:
        sizes["outlet_diameter"] = bore * {"contraction": 0.7, "expansion": 1.5}[plan.bore_change]
    if plan.straight_pipe:
        sizes["length"] = random.uniform(3, 6) * bore
        if plan.bore_change:
            sizes["outlet_length"] = random.uniform(3, 6) * bore
    if plan.straight_pipe == "by the chart" and random.random() < 0.5:
        sizes["roughness"] = 5e-5
    if plan.minor_loss:
        sizes["minor_loss"] = random.uniform(0.8, 2.5)
    if plan.rise:
        sizes["rise"] = random.choice([-1, 1]) * random.uniform(0.3, 0.9) * min(sizes.get("length", 0.5), 1)
    return sizes


def variable_of(name, line, state):
    """Return the value that a name in a formula has at this state."""
    if name == "C":
        return line.concentration
    if name == "diameter":
        return line.sizes["diameter"]
    return getattr(state, name)


def _pipe_law(line, state):
    if state.reynolds < LAMINAR_BELOW:
        return line.laminar_constant / state.reynolds
    if isinstance(line.fluid, YieldStress):
        return line.factor * line.fluid.wilson_thomas(state.velocity, line.hydraulic_diameter)
    return line.factor * 0.055 * state.reynolds**-0.21


def _straight_law(line, state):
    return line.straight_factor * moody(state.reynolds, 0)


def _piece_law(plan, sizes):
    """Return a + b/Re or, where a formula has a variable, a power of Re."""
    if plan.piece == "bed":
        a, b = 1.9, 160
    elif plan.piece == "meter":
        a, b = (0.88, -3) if sizes["kind"] == "venturi" else (0.61, 5)
    elif plan.bore_change == "expansion" and plan.regimes == "turbulent":
        a, b = 0.25, 300  # so little that the pressure rises
    else:
        a, b = 2.2, 700
    if plan.variable:
        return lambda line, state: line.factor * a * (state.reynolds / 1e4) ** -0.02
    return lambda line, state: line.factor * (a + b / state.reynolds)


def _with_variable(law, name, usual):
    return lambda line, state: law(line, state) * (variable_of(name, line, state) / usual) ** -0.06


def _with_fluid(line, **factors):
    """Return the line with those of these settings of its fluid multiplied that it has."""
    settings = {key: value * factors[key] if key in factors else value for key, value in line.fluid.settings.items()}
    return replace(line, fluid=type(line.fluid)(**settings))


def _levels(plan, line):
    """Return the line at each level of the variable."""
    steps = (1, 1.15, 1.3, 1.5)
    if plan.variable == "C":
        lines = [replace(line, concentration=10 * step**6) for step in steps]
        if plan.straight_pipe == "measured":
            return [replace(at, straight_factor=at.straight_factor * (at.concentration / 10) ** -0.1) for at in lines]
        return lines
    if plan.variable == "diameter":
        return [line.resized(diameter=step * line.sizes["diameter"]) for step in steps]
    if plan.variable:
        return [_with_fluid(line, pressure=1 / step, density=1 / step) for step in steps]
    return [line]


def _groups(plan, line):
    """Return the line of each group by its label."""
    if not plan.groups:
        return {"": line}
    other = replace(line, factor=1.06)
    if plan.groups == "pipes":
        other = other.resized(diameter=1.1 * line.sizes["diameter"])
    if plan.groups == "fluids":
        other = _with_fluid(other, density=1.1, viscosity=1.7, k_prime=1.5, consistency=1.5, yield_stress=1.4)
    if plan.straight_pipe == "measured":
        other = replace(other, straight_factor=0.9 * line.straight_factor)
    return {"first": line, "second": other}


def _mass_flows(plan, line):
    """Return flows that stay clear of the transition and, for a gas, of Mach 0.3."""
    count = 6 if plan.variable else 8
    if plan.is_gas:
        narrowest = min(line.area, pi / 4 * line.sizes.get("outlet_diameter", np.inf) ** 2)
        fastest = 0.2 * sqrt(line.line_pressure * line.line_density) * narrowest
        while abs(line.state(fastest).drop) > 0.12 * line.line_pressure:
            fastest *= 0.9
        return np.geomspace(fastest / 5, fastest, count)
    laminar, turbulent = np.geomspace(150, 1700, count), np.geomspace(1.2e4, 9e4, count)
    wanted = {"laminar": laminar, "turbulent": turbulent, "both": [*laminar, *turbulent]}[plan.regimes]
    if plan.piece == "bed":
        wanted = np.geomspace(5, 900, count)
    lawless = replace(line, law=lambda line, state: 1.0)

    def mass_flow_at(reynolds):
        return exp(brentq(lambda log_flow: log(lawless.state(exp(log_flow)).reynolds / reynolds), -12, 6, xtol=1e-4))

    return [mass_flow_at(reynolds) for reynolds in wanted]


# What the instruments show. Each gives its cells by role, as a number and a unit.


def _flow_cells(plan, line, mass_flow):
    flow = mass_flow / line.line_density
    return {
        "flow": {"flow": (flow * 6e4, "L/min")},
        "mass flow": {"mass_flow": (mass_flow * 3600, "kg/h")},
        "velocity": {"velocity": (flow / line.area, "m/s")},
        "calibrated meter": {"flow": (4 + (flow / 2e-3) ** 2, "mA")},
        "volume and time": {"volume": (flow * 25e3, "L"), "duration": (25.0, "s")},
        "mass and time": {"mass": (mass_flow * 40, "kg"), "duration": (40.0, "s")},
    }[plan.flow_reading]


def _loss_cells(plan, line, state, zero_error):
    drop = state.drop + zero_error
    differential = drop - state.lift  # filled lines cancel the rise
    weight = line.line_density * GRAVITY
    if plan.loss_reading == "drop":
        return {"pressure_drop": (differential / 1e3, "kPa")}
    if plan.loss_reading == "gradient":
        return {"pressure_gradient": (differential / line.sizes["length"], "Pa/m")}
    if plan.loss_reading == "head":
        return {"head_loss": (differential / weight, "m")}
    if plan.loss_reading == "two piezometers":
        return {"head_in": (2 + differential / weight, "m"), "head_out": (2.0, "m")}
    if plan.loss_reading.endswith("U-tube"):
        slope = sin(radians(_INCLINE)) if plan.loss_reading.startswith("inclined") else 1
        return {"head_loss": (1e3 * differential / (_MERCURY * GRAVITY - weight) / slope, "mm")}
    if plan.loss_reading == "head taps":
        return {"head_taps": ([2 + (1 - share) * differential / weight for share in _TAP_SHARES], "m")}
    boost = 0 if plan.is_gas else 2e5 + abs(drop)  # so that no gauge of a liquid reads below zero
    if plan.loss_reading == "two gauges":
        inlet, outlet = line.ends(drop)
        return {"pressure_in": (inlet + boost, "Pa"), "pressure_out": (outlet + boost, "Pa")}
    return {"pressure_taps": ([line.pressure_along(state, share) + boost for share in _TAP_SHARES], "Pa")}


def _written(cells, line, prefix=""):
    """Return the cells by header, and the rig's entries that name their columns."""
    row, columns = {}, {}
    for role, (value, unit) in cells.items():
        if role.endswith("taps"):
            taps = {f"Tap {number} [{unit}]": reading for number, reading in enumerate(value, 1)}
            places = [f"{1 + share * line.sizes['length']!r} m" for share in _TAP_SHARES]
            row |= taps
            columns[role] = {"column": list(taps), "at": places}
        else:
            header = f"{prefix}{role} [{unit}]"
            row[header] = value
            columns[role] = header
            if unit == "mA":
                columns[role] = {"column": header, "zero": 4, "exponent": 0.5, "scale": "2 L/s"}
    return row, columns


# The rig


def with_units(settings):
    return {key: f"{float(value)!r} {_UNITS[key]}" if key in _UNITS else value for key, value in settings.items()}


def _stated(plan, line):
    """Return the settings of a line that its rig or its table tells."""
    settings = line.sizes | line.fluid.settings
    untold = []
    if plan.loss_reading in _SEPARATE_GAUGES:
        untold.append("pressure")
    if plan.loss_reading.endswith("taps"):
        untold.append("length")
    if plan.inferred:
        untold += [key for key in line.fluid.settings if key != "density"]
    return {key: value for key, value in settings.items() if key not in untold}


def _uncertainties(plan, rig, flow_role, loss_role):
    random = {flow_role: "0.2 %", loss_role: "0.01 %" if loss_role.endswith(("_in", "taps")) else "0.4 %"}
    systematic = {flow_role: "0.5 %"}
    if not loss_role.endswith("_in"):
        systematic[loss_role] = "0.3 %"
    if loss_role == "pressure_drop":
        random[loss_role] = ["0.4 %", "0.01 Pa"]
    known = rig.keys() | rig["columns"].keys()
    sizes = ["diameter", "inner_diameter", "width", "area", "length", "outlet_diameter", "throat", "rise"]
    others = ["particle_diameter", "porosity", "density", "viscosity", "pressure", "n_prime", "k_prime", "manometer"]
    systematic |= {key: "0.2 %" for key in sizes + others if key in known}
    if "temperature" in known:
        systematic["temperature"] = "0.3 K"
    if plan.minor_loss == "stated":
        systematic["minor_loss"] = "5 %"
    if plan.inferred or plan.piece == "fitting":
        systematic.pop("length", None)
    if plan.loss_reading not in _SEPARATE_GAUGES:
        systematic.pop("rise", None)
    return {"random": random, "systematic": systematic}


def _feature_keys(plan, line):
    rig = {}
    if plan.pressure_at:
        rig["pressure_at"] = plan.pressure_at
    if plan.loss_reading.endswith("U-tube"):
        rig["manometer"] = f"{_MERCURY} kg/m3"
    if plan.loss_reading == "inclined U-tube":
        rig["manometer_angle"] = f"{_INCLINE} deg"
    if plan.minor_loss == "unknown":
        rig["minor_loss"] = "unknown"
    if plan.inferred and plan.fluid == "liquid":
        rig["viscosity"] = "unknown"
    elif plan.inferred:
        curve = "power_law_fluid" if plan.fluid == "power law" else "herschel_bulkley"
        rig["models"] = [curve, "laminar", "power"]
    if plan.variable == "C":
        rig["variables"] = {"C": "Additive [ppm]"}
    if plan.variable:
        rig["formulas"] = {"mine": f"{SYMBOLS[plan.piece]} = a * Re^b * {plan.variable}^c"}
    if plan.groups:
        rig["by"] = {"series": "Series", "pipes": "pipe", "fluids": "fluid"}[plan.groups]
    switches = {"tare": plan.zero == "tare", "steady": plan.log, "lean": plan.lean}
    return rig | {key: True for key, is_on in switches.items() if is_on}


class Reading(NamedTuple):
    label: str
    line: Line
    state: State


@dataclass(frozen=True)
class Draw:
    plan: Plan
    table: pd.DataFrame
    rig: dict
    readings: list[Reading]  # those with a flow, in the order of the table


def _lines(plan, random):
    """Return each line that is measured, with the label of its group."""
    sizes = _sizes(plan, random)
    law = _pipe_law if plan.piece == "pipe" else _piece_law(plan, sizes)
    pressure_at = plan.pressure_at or ("inlet" if plan.piece == "meter" else "mean")
    line = Line(plan.piece, sizes, _fluid(plan, random), law, pressure_at)
    if plan.straight_pipe == "measured":
        line = replace(line, straight_factor=1.12)
    if plan.variable:
        first = _levels(plan, line)[0]
        usual = variable_of(plan.variable, first, first.state(_mass_flows(plan, first)[0]))
        line = replace(line, law=_with_variable(law, plan.variable, usual))
    lines = [(label, level) for label, group in _groups(plan, line).items() for level in _levels(plan, group)]
    if plan.minor_loss == "unknown":
        shorter = [(label, at.resized(length=0.4 * at.sizes["length"])) for label, at in lines]
        lines = sorted(lines + shorter, key=lambda labelled: labelled[0])
    return lines


def _straight_beside(line):
    """Return the straight pipe that is measured in the same run as a fitting."""
    sizes = {"diameter": line.sizes["diameter"], "length": 2.0, "rise": line.sizes.get("rise")}
    return replace(line, piece="pipe", sizes={}, law=_straight_law).resized(**sizes)


def _at_rest(line):
    lift = line.line_density * GRAVITY * line.sizes.get("rise", 0)
    return State(0.0, lift, lift, *[np.nan] * 5)


def _place_settings(plan, lines):
    """Return the rig that has what the lines or a group's lines share, and the keys that must be columns."""
    stated = [(label, _stated(plan, line)) for label, line in lines]
    keys_of_a_group = {"pipes": ["diameter"], "fluids": lines[0][1].fluid.settings}.get(plan.groups, [])
    rig, in_columns = {}, []
    for key, value in stated[0][1].items():
        if key in keys_of_a_group:
            for label, settings in stated:
                rig.setdefault(plan.groups, {}).setdefault(label, {}).update(with_units({key: settings[key]}))
        elif all(settings[key] == value for _, settings in stated):
            rig |= with_units({key: value})
        else:
            in_columns.append(key)
    return rig, in_columns


def draw(seed, scatter=0.0, **features):
    """Return the experiment of this seed.

    ``scatter`` is a relative noise of the losses. The other keywords overrule the plan, to narrow a failure down.
    """
    random = Random(f"numbers of {seed}")
    chosen = replace(plan_of(seed), **features)
    lines = _lines(chosen, random)
    readings = [Reading(label, at, at.solve(flow)) for label, at in lines for flow in _mass_flows(chosen, at)]
    zero_error = 0.2 * min(abs(state.drop - state.lift) for *_, state in readings) if chosen.zero else 0.0
    rig, in_columns = _place_settings(chosen, lines)
    rig |= _feature_keys(chosen, lines[0][1])
    if chosen.zero == "zero_offset":
        rig["zero_offset"] = f"{float(zero_error)!r} Pa"

    rows, tared = [], set()
    for label, line, state in readings:
        if chosen.zero == "tare" and label not in tared:
            tared.add(label)
            rows.append(_row(chosen, Reading(label, line, _at_rest(line)), in_columns, zero_error))
        shown = state._replace(drop=state.drop + random.gauss(0, scatter) * (state.drop - state.lift))
        rows.append(_row(chosen, Reading(label, line, shown), in_columns, zero_error))
    table = pd.DataFrame([row.cells for row in rows])
    if chosen.log:
        table = table.loc[table.index.repeat(_SAMPLES_IN_A_PLATEAU)].reset_index(drop=True)
        if chosen.variable == "C":
            table.loc[_SAMPLES_IN_A_PLATEAU // 2 :: _SAMPLES_IN_A_PLATEAU, "Additive [ppm]"] = 9999  # a spike in each

    _, columns, loss_columns, straight_columns = rows[0]
    rig["columns"] = columns
    if chosen.uncertainties:
        rig |= _uncertainties(chosen, rig, next(iter(columns)), next(iter(loss_columns)))
    if chosen.straight_pipe == "measured":
        sizes = {key: rig.pop(key) for key in ("length", "outlet_diameter", "outlet_length") if key in rig}
        fitting = {"piece": "fitting", "straight": "Straight", "columns": loss_columns} | sizes
        if chosen.loss_reading == "two gauges":
            rig["columns"]["pressure"] = False  # else pipefit asks whether the other piece's gauges give it
        rig["pipes"] = {"Straight": {"length": "2 m", "columns": straight_columns}, "Fitting": fitting}
    else:
        rig |= {"piece": chosen.piece, "columns": columns | loss_columns}
    return Draw(chosen, table, rig, readings)


class _Row(NamedTuple):
    cells: dict
    columns: dict
    loss_columns: dict
    straight_columns: dict


def _row(plan, reading, in_columns, zero_error):
    """Return one row of the table, and the rig's entries for its columns."""
    label, line, state = reading
    conditions = {key: (_stated(plan, line)[key], _UNITS[key]) for key in in_columns}
    cells, columns = _written(_flow_cells(plan, line, state.mass_flow) | conditions, line)
    loss_cells, loss_columns = _written(_loss_cells(plan, line, state, zero_error), line)
    straight_cells, straight_columns = {}, {}
    if plan.straight_pipe == "measured":
        straight = _straight_beside(line)
        beside = straight.solve(state.mass_flow) if state.mass_flow else _at_rest(straight)
        straight_cells, straight_columns = _written(_loss_cells(plan, straight, beside, zero_error), line, "Straight ")
    if plan.variable == "C":
        cells["Additive [ppm]"] = line.concentration
    if plan.groups:
        header = {"series": "Series", "pipes": "Pipe", "fluids": "Fluid"}[plan.groups]
        cells[header] = label
    return _Row(cells | loss_cells | straight_cells, columns, loss_columns, straight_columns)
