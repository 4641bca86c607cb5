"""Write the simulated example files of data/ and of the page: python -m benchmarks.example_data"""

from pathlib import Path

import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from benchmarks.rigs import concentrations, water
from benchmarks.simulation import DROP, FLOW, colebrook, simulated_run

DATA = Path(__file__).parents[1] / "data"
EXAMPLES = DATA.parent / "fitting" / "app" / "examples"


def lab_run() -> pd.DataFrame:
    """Water in a smooth pipe whose true bore is 12.72 mm, with one slipped decimal point."""
    reynolds = np.concatenate((np.geomspace(700, 2000, 5), [2900], np.geomspace(4600, 1.2e5, 22)))
    celsius = np.linspace(19.6, 22.1, len(reynolds)).round(1)
    density, viscosity = (PropsSI(key, "T", celsius + 273.15, "P", 101325, "Water") for key in "DV")
    run = simulated_run(
        reynolds,
        colebrook,
        seed=3,
        noise=0.008,
        flow_noise=0.004,
        diameter=0.01272,
        length=2,
        density=density,
        viscosity=viscosity,
    )
    run.loc[14, DROP] *= 10
    return pd.DataFrame(
        {
            "Run": run.index + 1,
            "Flow rate [L/min]": run[FLOW],
            "Pressure drop [kPa]": run[DROP] / 1e3,
            "Temperature [degC]": celsius,
        }
    )


def polymer_run(n_prime: float = 0.65, k_prime: float = 0.06, density: float = 1004.0) -> pd.DataFrame:
    """A power-law fluid in a 20 mm pipe with taps 3 m apart: laminar theory, then Dodge and Metzner's law."""
    reynolds = np.concatenate((np.geomspace(30, 1900, 10), np.geomspace(4500, 4e4, 12)))
    velocity = (reynolds * k_prime * 8 ** (n_prime - 1) / (density * 0.02**n_prime)) ** (1 / (2 - n_prime))

    def dodge_metzner(f: float, re: float) -> float:
        return f**-0.5 - 4 / n_prime**0.75 * np.log10(re * f ** (1 - n_prime / 2)) + 0.4 / n_prime**1.2

    fanning = np.array([16 / re if re < 2300 else brentq(dodge_metzner, 1e-4, 0.1, (re,)) for re in reynolds])
    noise = 1 + 0.008 * np.random.default_rng(1).standard_normal(len(reynolds))
    drop = 2 * fanning * density * velocity**2 * 3 / 0.02 * noise
    return pd.DataFrame({"Flow rate [L/min]": velocity * np.pi * 1e-4 * 6e4, "Pressure drop [kPa]": drop / 1e3})


def concentration_runs() -> pd.DataFrame:
    """Six solutions in a 12.7 mm pipe with taps 2 m apart: Darcy's f = 0.40 Re^−0.25 C^−0.12. Each is 2 % off."""
    return concentrations(np.random.default_rng(0), batch=0.02)[0]


def bench_run() -> pd.DataFrame:
    """The rig of simulated-bench.toml: a pipe, an elbow of K 0.9, an enlargement, a venturi of Cd 0.97 and a bed."""
    rng, (density, viscosity) = np.random.default_rng(0), water(20)
    flow = np.geomspace(6, 60, 12) / 6e4
    velocity, over_the_bed = flow / (np.pi * 0.01**2), flow / (np.pi * 0.075**2)
    head, reynolds = density * velocity**2 / 2, density * velocity * 0.02 / viscosity
    per_metre = 4 * colebrook(reynolds) / 0.02 * head
    viscous, inertial = 150 * viscosity * 0.6**2 / 0.002**2, 1.75 * density * 0.6 / 0.002 * over_the_bed
    drops = {
        "Straight": 2 * per_metre,
        "Elbow": 0.9 * head + 0.3 * per_metre,
        "Enlargement": (0.75**2 - (1 - 0.25**2)) * head,
        "Venturi": head * (0.6**-4 - 1) / 0.97**2,
        "Filter": 0.4 * (viscous + inertial) * over_the_bed / 0.4**3,
    }
    readings = {f"{name} [kPa]": drop / 1e3 * rng.normal(1, 0.008, len(flow)) for name, drop in drops.items()}
    return pd.DataFrame({"Flow [L/min]": 6e4 * flow * rng.normal(1, 0.003, len(flow)), **readings})


def bucket_run() -> pd.DataFrame:
    """Water at 18 °C in a 7 mm tube with taps 0.8 m apart, read to a tenth of a second and of a millimetre."""
    reynolds = np.array([900, 1400, 1900, 4800, 6200, 8000, 10_000, 12_500, 15_000, 18_000, 21_000, 24_000])
    density, viscosity = (PropsSI(key, "T", 291.15, "P", 101325, "Water") for key in "DV")
    sizes = {"diameter": 0.007, "length": 0.8, "density": density, "viscosity": viscosity}
    run = simulated_run(reynolds, colebrook, seed=2, noise=0.006, flow_noise=0.003, **sizes)
    litres = np.where(reynolds < 3000, 0.25, 2.0)
    head = run[DROP] / (density * 9.80665) * 1e3
    columns = {"Volume (L)": litres, "Time (s)": (60 * litres / run[FLOW]).round(1), "Head loss (mm)": head.round(1)}
    return pd.DataFrame({"Run": run.index + 1, **columns})


if __name__ == "__main__":
    bare = lab_run().iloc[6:14, 1:3].set_axis(["Flow", "Pressure drop"], axis=1)
    for name, frame in (
        (DATA / "simulated-lab", lab_run()),
        (DATA / "simulated-polymer", polymer_run()),
        (DATA / "simulated-concentrations", concentration_runs()),
        (DATA / "simulated-bench", bench_run()),
        (DATA / "simulated-no-units", bare),
        (EXAMPLES / "simulated-bucket", bucket_run()),
        (EXAMPLES / "simulated-bare", lab_run().iloc[16::2, 1:3].set_axis(bare.columns, axis=1)),
    ):
        title = "# Simulated data: not measurements\n"
        name.with_suffix(".csv").write_text(title + frame.to_csv(index=False, float_format="%.4g"))
