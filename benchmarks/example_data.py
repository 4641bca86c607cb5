"""Write the simulated example files of data/: python -m benchmarks.example_data"""

from pathlib import Path

import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from benchmarks.simulation import DROP, FLOW, colebrook, simulated_run

DATA = Path(__file__).parents[1] / "data"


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


if __name__ == "__main__":
    bare = lab_run().iloc[6:14, 1:3].set_axis(["Flow", "Pressure drop"], axis=1)
    for name, frame in (
        ("simulated-lab", lab_run()),
        ("simulated-polymer", polymer_run()),
        ("simulated-no-units", bare),
    ):
        title = "# Simulated data: not measurements\n"
        (DATA / f"{name}.csv").write_text(title + frame.to_csv(index=False, float_format="%.4g"))
