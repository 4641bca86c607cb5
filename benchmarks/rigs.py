"""Simulated pipe rigs as they are in real labs. Independent of pipefit: needs numpy, pandas and scipy only.

Each rig takes a numpy Generator and returns (DataFrame, rig dict, truth). truth["f"](Re) is the true turbulent Fanning
factor, truth["faults"] the finding codes that would be right, and for rheology truth["dp"](Q, D, L) the true loss.
"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

G = 9.80665


def water(celsius):
    """Density (Tanaka 2001) and viscosity (Patek 2009)."""
    t, x = celsius, (celsius + 273.15) / 300
    rho = 999.97495 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
    return rho, 1e-6 * (280.68 * x**-1.9 + 511.45 * x**-7.7 + 61.131 * x**-19.6 + 0.45903 * x**-40)


def prandtl(re, eps=0.0):
    """Fanning's f: Prandtl's law, with Colebrook's roughness term."""
    y = 12.0
    for _ in range(30):
        y = -4 * np.log10(eps / 3.7 + 10**0.1 * y / re)
    return y**-2


def lees(re, eps=0.0):
    """Lees's law, raised by a rough wall as Prandtl's is."""
    return (1.8e-3 + 0.152 * re**-0.35) * prandtl(re, eps) / prandtl(re)


def moody(re, eps=0.0, transition=(2300, 3000), law=prandtl):
    share = np.clip(np.log(re / transition[0]) / np.log(transition[1] / transition[0]), 0, 1)
    return (1 - share) * 16 / re + share * law(re, eps)


def _pipe(re, d, length, celsius=20.0, **wall):
    """True flow and pressure drop of water."""
    rho, mu = water(celsius)
    v = re * mu / (rho * d)
    return v * np.pi * d**2 / 4, 2 * moody(re, **wall) * length / d * rho * v**2


def _rig(d, length, **more):
    return {
        "diameter": f"{1e3 * d:g} mm",
        "length": f"{length:g} m",
        "fluid": "water",
        "temperature": "20 degC",
        **more,
    }


def _noisy(rng, x, relative):
    return x * (1 + relative * rng.standard_normal(np.shape(x)))


def teaching(
    rng,
    meter="bucket",
    stated=False,
    n=None,
    bore=1.0,
    offset_mm=0.0,
    eps=0.0,
    systematic=False,
    law=prandtl,
    reaction=0.2,
):
    """10 mm x 1 m, 6-12 evenly spaced flows, Re 3e3-3e4. Head flutters 3 % and is read to 1 mm on two tubes.
    Flow by 2 L and a stopwatch (good to `reaction` seconds), by a rotameter (1 % flutter) read to 0.2 L/min, or by
    one that is set to its "marks", which are 0.5 L/min apart."""
    n = n or rng.integers(6, 13)
    d = 0.010 * bore + systematic * 5e-5 * rng.standard_normal()
    re = _noisy(rng, np.linspace(3e3, 3e4, n), 0.02)
    if meter == "marks":
        per_re = 6e4 * _pipe(re, d, 1.0)[0] / re
        marks = np.round(2 * per_re * re) / 2
        re = _noisy(rng, marks / per_re, 0.01)
    q, dp = _pipe(re, d, 1.0, eps=eps, law=law)
    low = rng.uniform(50, 60, n)
    head = np.round(low + _noisy(rng, 1e3 * dp / (water(20)[0] * G), 0.03) + offset_mm) - np.round(low)
    if meter == "bucket":
        table = {"Volume [L]": 2.0, "Time [s]": np.round(2e-3 / q + reaction * rng.standard_normal(n), 2)}
        random = {"duration": f"{reaction} s"}
    elif meter == "marks":
        table, random = {"Flow [L/min]": marks}, {"flow": "1 %"}
    else:
        table = {"Flow [L/min]": np.round(_noisy(rng, 6e4 * q, 0.01) * 5) / 5}
        random = {"flow": ["1 %", "0.058 L/min"]}
    rig = _rig(0.010, 1.0)
    if stated:
        rig["random"] = {**random, "head_loss": ["3 %", "0.41 mm"]}
        if systematic:
            rig["systematic"] = {"diameter": "0.05 mm"}
    faults = {"diameter_suspect"} if bore != 1 else set()
    faults |= {code for code, on in (("zero_offset", offset_mm), ("rough_wall", eps)) if on}
    return pd.DataFrame({**table, "Head loss [mm]": head}), rig, {"f": lambda re: law(re, eps), "faults": faults}


def fine_manometer(rng, meter="rotameter", shared=True, law=prandtl):
    """12.7 mm x 1.5 m, 4-24 L/min. The head is good to 0.5 % and 0.7 mm, so that the flow's reading is most of the
    noise: 5-15 flows on a rotameter read to 0.1 gpm, or collected for 20 s and read to 0.05 L ("bucket"); or five
    "marks", read two or three times each and set to 0.1 L/min, once for all repeats (`shared`) or anew.
    A "controller" holds round flows to 0.3 %."""
    n, per_re = rng.integers(5, 16), 6e4 * _pipe(1e4, 0.0127, 1.5)[0] / 1e4
    q = _noisy(rng, np.linspace(*rng.uniform(0.9, 1.1, 2) * (4, 24), n), 0.02)
    if meter == "marks":
        setting = np.repeat(np.arange(5), rng.integers(2, 4))
        table, errors = {"Flow [L/min]": 5.0 * (setting + 1)}, 0.1 * rng.standard_normal(len(setting))
        q = table["Flow [L/min]"] + (errors[setting] if shared else errors) + 0.025 * rng.standard_normal(len(setting))
    elif meter == "controller":
        table = {"Flow [L/min]": 4.0 + 2 * np.arange(n)}
        q = _noisy(rng, table["Flow [L/min]"], 0.003)
    elif meter == "bucket":
        table = {"Time [s]": 20.0, "Volume [L]": np.round(q * (20 + 0.15 * rng.standard_normal(n)) / 3) / 20}
    else:
        table = {"Flow [gpm]": np.round(q / 3.785411784, 1)}
    head = 1e3 * _pipe(q / per_re, 0.0127, 1.5, law=law)[1] / (water(20)[0] * G)
    head = np.round(_noisy(rng, head, 0.005) + 0.7 * rng.standard_normal(len(q)))
    return pd.DataFrame({**table, "Head loss [mm]": head}), _rig(0.0127, 1.5), {"f": law, "faults": set()}


def lab(
    rng,
    re=(5e3, 1e5),
    n=20,
    noise=(0.005, 0.01),
    stated=False,
    full_scale=0.0,
    zero=0.0,
    clip=None,
    warming=0.0,
    order="up",
    bore=1.0,
    offset=0.0,
    eps=0.0,
    transition=(2300, 3000),
    flow_gain=1.0,
    d=0.0127,
    length=2.0,
    law=prandtl,
):
    """Water, log-spaced flows, relative noise on (flow, loss).

    full_scale and zero: noise and one zero error, as shares of the top reading. clip: the gauge saturates at that
    share. warming: kelvin gained during the run, entered as its mean. bore: true over stated. offset: share of the
    lowest reading.
    """
    celsius = 20 + warming * np.linspace(-0.5, 0.5, n) * (1 if order == "up" else -1)
    q, dp = _pipe(np.geomspace(*re, n), d * bore, length, celsius, eps=eps, transition=transition, law=law)
    top = dp.max()
    read = _noisy(rng, dp, noise[1]) + top * (full_scale * rng.standard_normal(n) + zero * rng.standard_normal())
    read = np.minimum(read + offset * dp.min(), (clip or np.inf) * top)
    rig = _rig(d, length)
    if stated:
        loss = [f"{100 * noise[1]:g} %"] + [f"{full_scale * top:.4g} Pa"] * (full_scale > 0)
        rig["random"] = {"flow": f"{100 * noise[0]:g} %", "pressure_drop": loss}
        if zero:
            rig["systematic"] = {"pressure_drop": f"{zero * top:.4g} Pa"}
    on = {
        "diameter_suspect": bore != 1 or flow_gain != 1,
        "zero_offset": offset or zero,
        "rough_wall": eps,
        "late_transition": transition[1] > 4000,
        "temperature_drift": warming,
        "outlier": clip,
    }
    table = {"Flow [L/min]": 6e4 * flow_gain * _noisy(rng, q, noise[0]), "Pressure drop [kPa]": read / 1e3}
    return pd.DataFrame(table), rig, {"f": lambda re: law(re, eps), "faults": {k for k in on if on[k]}}


def short_tube(rng, l_over_d=100, n=12, re=(200, 2000), unknown=False):
    """Laminar water from a tank through a 3 mm tube: the head includes the exit's kinetic energy and the developing
    flow (Shah 1978; K tends to 2.25).
    """
    d, (rho, mu), re = 0.003, water(20), np.linspace(*re, n)
    x, v = l_over_d / re, re * mu / (rho * d)
    po = 3.44 / x**0.5 + (1.25 / (4 * x) + 16 - 3.44 / x**0.5) / (1 + 0.00021 / x**2)
    head = (4 * po * x + 1) * v**2 / (2 * G)
    table = {
        "Flow [mL/s]": _noisy(rng, 1e6 * v * np.pi * d**2 / 4, 0.005),
        "Head loss [mm]": _noisy(rng, 1e3 * head, 0.01),
    }
    rig = _rig(d, l_over_d * d)
    if unknown:
        rig = {"diameter": rig["diameter"], "length": rig["length"], "density": "998.2 kg/m3", "viscosity": "unknown"}
    return pd.DataFrame(table), rig, {"faults": {"inlet_loss"}, "viscosity": mu}


def gas(rng, drop=0.3, n=15, given="inlet"):
    """Isothermal air, 4 mm x 4 m, venting to 1 atm; the top flow loses `drop` of the inlet pressure.

    Acceleration included. given: which absolute pressure the file has (none, inlet, mean, or both gauges).
    """
    d, length, out, rt, mu = 0.004, 4.0, 101325.0, 287.05 * 293.15, 1.8206e-5

    def miss(flux, p):
        return p**2 - out**2 - flux**2 * rt * (4 * prandtl(flux * d / mu) * length / d + 2 * np.log(p / out))

    flux = np.geomspace(5e3 * mu / d, brentq(miss, 10, 2e3, args=(out / (1 - drop),)), n)
    dp = _noisy(rng, np.array([brentq(lambda p, g=g: miss(g, p), out, 9 * out) for g in flux]) - out, 0.005)
    table = {"Mass flow [g/s]": _noisy(rng, 1e3 * flux * np.pi * d**2 / 4, 0.003)}
    if given == "both":
        table |= {"Inlet pressure [kPa]": (out + dp) / 1e3, "Outlet pressure [kPa]": out / 1e3}
    else:
        table["Pressure drop [kPa]"] = dp / 1e3
    if given in ("inlet", "mean"):
        table["Absolute pressure [kPa]"] = (out + dp * (1 if given == "inlet" else 0.5)) / 1e3
    where = {"pressure_at": given} if given in ("inlet", "mean") else {}
    return pd.DataFrame(table), _rig(d, length, fluid="air", **where), {"f": prandtl, "faults": set()}


def logger(rng, steps=8, hold=120, steady=False, ramp=False, law=prandtl):
    """1 Hz log of valve steps, Re 8e3-6e4 (or of one slow ramp). The flow settles in 2 s and its meter lags by 4 s;
    noise is 1 % with autocorrelation 0.9."""

    def lag(x, seconds):
        return pd.Series(x).ewm(alpha=1 - np.exp(-1 / seconds), adjust=False).mean().to_numpy()

    n = steps * hold
    q, dp = _pipe(
        np.linspace(8e3, 6e4, n) if ramp else lag(np.repeat(np.linspace(8e3, 6e4, steps), hold), 2),
        0.0127,
        2.0,
        law=law,
    )
    wander = [1 + 0.01 * 19**0.5 * lag(rng.standard_normal(n + 99), 9.49)[99:] for _ in range(2)]
    table = {
        "Time [s]": np.arange(n),
        "Flow [L/min]": 6e4 * lag(q, 4) * wander[0],
        "Pressure drop [kPa]": dp * wander[1] / 1e3,
    }
    return (
        pd.DataFrame(table),
        _rig(0.0127, 2.0, **({"steady": True} if steady else {})),
        {"f": law, "faults": set() if steady else {"looks_like_log"}},
    )


UNITS = {  # written, true unit, size of the true unit in SI
    "psi for inH2O": ("Pressure drop", "psi", "inH2O", 249.089),
    "kPa for Pa": ("Pressure drop", "kPa", "Pa", 1.0),
    "mbar for kPa": ("Pressure drop", "mbar", "kPa", 1e3),
    "L/min for L/h": ("Flow", "L/min", "L/h", 1e-3 / 3600),
    "gpm for L/min": ("Flow", "gpm", "L/min", 1e-3 / 60),
    "head cm for mm": ("Head loss", "cm", "mm", 1e-3 * 998.2 * G),
    "bore cm for mm": ("diameter", "cm", "mm", None),
}


def wrong_unit(rng, slip, base=lab, **settings):
    """A sound rig (lab, or teaching with the rotameter) with one wrong unit label."""
    table, rig, truth = base(rng, **settings)
    flow, loss = table.iloc[:, 0], table.iloc[:, 1]
    name, written, unit, size = UNITS[slip]
    if name == "diameter":
        rig["diameter"] = rig["diameter"].replace(unit, written)
    elif name == "Flow":
        table = pd.DataFrame({f"Flow [{written}]": flow / 6e4 / size, loss.name: loss})
    else:
        table = pd.DataFrame(
            {flow.name: flow, f"{name} [{written}]": loss * (1e3 if "kPa" in loss.name else 0.9982 * G) / size}
        )
    return table, rig, truth | {"faults": {"unit_suspect"}, "unit": unit}


def hb_velocity(tau, d, rho, ty, k, n, slip=0.0):
    """Mean velocity and regime of a Herschel-Bulkley fluid at wall shear tau: the slower of exact laminar flow (plus a
    slip velocity slip * tau) and turbulent flow (Dodge-Metzner with no yield stress, else Wilson-Thomas).
    """
    x, m, rate, u = ty / tau, 1 / n, ((tau - ty) / k) ** (1 / n), (tau / rho) ** 0.5
    laminar = (
        d / 2 * rate * (1 - x) * ((1 - x) ** 2 / (3 + m) + 2 * x * (1 - x) / (2 + m) + x**2 / (1 + m)) + slip * tau
    )
    if ty:
        alpha, omega = 2 * (1 + x * n) / (1 + n), -2.5 * np.log(1 - x) - 2.5 * x * (1 + x / 2)
        fast = u * (2.5 * np.log(rho * d * u * rate / tau) + 11.6 * (alpha - 1) - 2.5 * np.log(alpha) - omega)
    else:
        group = d**n * rho * (2 * u**2) ** (1 - n / 2) / (k * ((3 * n + 1) / (4 * n)) ** n * 8 ** (n - 1))
        fast = 2**0.5 * u * (4 / n**0.75 * np.log10(group) - 0.4 / n**1.2)
    re = 8 * rho * laminar**2 / tau
    share = 0.0 if fast <= 0 else np.clip(np.log(re / 2300) / np.log(2), 0, 1)
    return laminar + share * min(fast - laminar, 0), share > 0 and fast < laminar


def rheology(rng, ty=0.0, k=0.1, n=0.6, rho=1000.0, bores=(0.02,), v=(0.1, 8.0), rows=24, slip=0.0, models=None):
    """Log-spaced velocities in each bore, L = 3 m, 0.5 % noise on flow and 1 % on the loss."""

    def shear(speed, d):
        return brentq(lambda tau: hb_velocity(tau, d, rho, ty, k, n, slip)[0] - speed, ty * (1 + 1e-9) + 1e-9, 1e5)

    d, speed = np.repeat(bores, rows), np.tile(np.geomspace(*v, rows), len(bores))
    tau = np.array([shear(*each) for each in zip(speed, d, strict=True)])
    table = {
        "Diameter [mm]": 1e3 * d,
        "Flow [L/s]": _noisy(rng, 250 * np.pi * d**2 * speed, 0.005),
        "Pressure drop [kPa]": _noisy(rng, 12e-3 * tau / d, 0.01),
    }
    rig = {
        "length": "3 m",
        "density": f"{rho:g} kg/m3",
        "models": models or ["power_law_fluid", "herschel_bulkley", "power"],
    }
    truth = {
        "yield_stress": ty,
        "consistency": k,
        "flow_index": n,
        "faults": {"bore_dependence"} if slip else set(),
        "turbulent": np.array([hb_velocity(*each, rho, ty, k, n, slip)[1] for each in zip(tau, d, strict=True)]),
        "dp": lambda q, d, length: 4 * shear(4 * q / (np.pi * d**2), d) * length / d,
    }
    return pd.DataFrame(table), rig, truth


def drag_reduction(rng, onset=1.5e4, delta=10.0, n=20, asked=True):
    """Dilute polymer in water, Re 5e3-1e5: Virk's polymeric line, with slope increment delta beyond the onset."""

    def f(re):
        y = 15.0
        for _ in range(60):
            y = 4 * np.log10(re / y) - 0.4 + delta * np.maximum(np.log10(re / y / (onset * prandtl(onset) ** 0.5)), 0)
        return y**-2

    table, rig, _ = lab(rng, n=n)
    re = np.geomspace(5e3, 1e5, n)
    table["Pressure drop [kPa]"] *= f(re) / prandtl(re)
    return (
        table,
        rig | ({"drag_reduction": "prandtl"} if asked else {}),
        {"f": f, "faults": set() if asked else {"drag_reduced"}},
    )


def concentrations(rng, levels=(10, 20, 40, 80, 160, 320), n=10, exponent=-0.12, batch=0.0):
    """One correlation for several solutions: Darcy's f = 0.40 Re^-0.25 C^exponent, with 1 % noise on the loss.
    batch: a relative error that all rows of one solution share, and that the rig does not state."""

    def darcy(re, c):
        return 0.40 * re**-0.25 * c**exponent

    c, re = np.repeat(levels, n), np.tile(np.geomspace(8e3, 8e4, n), len(levels))
    q, dp = _pipe(re, 0.0127, 2.0)
    dp *= darcy(re, c) / (4 * prandtl(re)) * np.repeat(_noisy(rng, np.ones(len(levels)), batch), n)
    table = {"Concentration [ppm]": c, "Flow [L/min]": 6e4 * q, "Pressure drop [kPa]": _noisy(rng, dp, 0.01) / 1e3}
    rig = _rig(0.0127, 2.0, variables={"C": "Concentration [ppm]"}, formulas={"mine": "f_darcy = a * Re^b * C^c"})
    return pd.DataFrame(table), rig, {"darcy": darcy, "a": 0.40, "b": -0.25, "c": exponent, "faults": set()}


def _piece(rng, q, dp, **rig):
    table = {"Flow [L/min]": _noisy(rng, 6e4 * q, 0.005), "Pressure drop [kPa]": _noisy(rng, dp, 0.01) / 1e3}
    return pd.DataFrame(table), {"fluid": "water", "temperature": "20 degC", **rig}


def fitting(rng, a=0.9, b=0.0, d=0.02, outlet=None, length=0.0, re=(1e4, 6e4), n=10):
    """K = a + b/Re, both on the smaller bore. length: smooth pipe of the inlet's bore that also lies between the taps.
    Across an expansion the pressure rises, so the drop is negative."""
    (rho, mu), re, out = water(20), np.geomspace(*re, n), outlet or d
    small = min(d, out)
    q = re * mu * np.pi * small / (4 * rho)
    head_in, head_out, head = (8 * rho * q**2 / (np.pi**2 * bore**4) for bore in (d, out, small))
    dp = (a + b / re) * head + head_out - head_in + 4 * moody(re * small / d) * length / d * head_in
    sizes = {"diameter": d, "outlet_diameter": outlet, "length": length}
    table, rig = _piece(
        rng, q, dp, piece="fitting", **{key: f"{1e3 * size:g} mm" for key, size in sizes.items() if size}
    )
    return table, rig, {"coefficient": lambda re: a + b / re, "faults": set()}


def meter(rng, d=0.05, throat=0.025, re=(1e4, 1.5e5), n=12):
    """An orifice with corner taps, by Stolz's equation. Re is on the pipe's bore."""
    (rho, mu), re, beta = water(20), np.geomspace(*re, n), throat / d

    def discharge(re):
        return 0.5959 + 0.0312 * beta**2.1 - 0.184 * beta**8 + 0.0029 * beta**2.5 * (1e6 / re) ** 0.75

    q = re * mu * np.pi * d / (4 * rho)
    dp = rho / 2 * (1 - beta**4) * (q / (discharge(re) * np.pi * throat**2 / 4)) ** 2
    table, rig = _piece(rng, q, dp, piece="meter", diameter=f"{1e3 * d:g} mm", throat=f"{1e3 * throat:g} mm")
    return table, rig, {"coefficient": discharge, "faults": set()}


def bucket_meter(rng, heads=(0.119, 0.221, 0.227, 0.230), repeats=3, noise=0.04, discharge=0.62):
    """A 12 mm orifice in a 25 mm pipe. Each head, in m, is read once to 1 mm, and a bucket is filled for 5 s
    several times at it. noise: of the volume."""
    ideal_flow = np.pi * 0.006**2 * np.sqrt(2 * 9.80665 * np.array(heads) / (1 - (12 / 25) ** 4))
    volume = _noisy(rng, np.repeat(5e6 * discharge * ideal_flow, repeats), noise)
    head = np.repeat(np.round(1e3 * np.array(heads) + rng.normal(0, 0.5, len(heads))), repeats)
    table = pd.DataFrame({"Volume [mL]": np.round(volume), "Time [s]": 5.0, "Head [mm]": head})
    rig = {"fluid": "water", "temperature": "20 degC", "piece": "meter", "diameter": "25 mm", "throat": "12 mm"}
    return table, rig, {"coefficient": lambda re: np.full_like(re, discharge), "faults": set()}


def bed(rng, a=1.75, b=150.0, particle=0.003, porosity=0.4, re=(3, 600), n=14):
    """Spheres in an 80 mm x 0.5 m column: the bed's friction is a + b/Re, as in Ergun's law."""
    (rho, mu), re = water(20), np.geomspace(*re, n)
    u = re * mu * (1 - porosity) / (rho * particle)
    dp = (a + b / re) * 0.5 * rho * u**2 * (1 - porosity) / (particle * porosity**3)
    sizes = {
        "diameter": "80 mm",
        "length": "0.5 m",
        "particle_diameter": f"{1e3 * particle:g} mm",
        "porosity": porosity,
    }
    table, rig = _piece(rng, u * np.pi * 0.04**2, dp, piece="bed", **sizes)
    return table, rig, {"coefficient": lambda re: a + b / re, "faults": set()}
