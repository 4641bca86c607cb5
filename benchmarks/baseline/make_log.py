"""Write a simulated flow-loop log: python make_log.py ROWS OUT.csv

Water in a smooth pipe of 20 mm bore with taps 2 m apart. The friction factor is
Hermann's (Fanning 1.35e-3 + 0.099 Re^-0.3), with 1 % noise on the pressure drop.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from CoolProp.CoolProp import PropsSI

DIAMETER, LENGTH = 0.02, 2.0
ROWS_PER_BLOCK = 1_000_000

rows, path = int(float(sys.argv[1])), sys.argv[2]
rng = np.random.default_rng(0)
grid = np.linspace(14, 31, 200)
densities, viscosities = (PropsSI(key, "T", grid + 273.15, "P", 101325, "Water") for key in "DV")

with Path(path).open("wb") as out:
    for start in range(0, rows, ROWS_PER_BLOCK):
        count = min(ROWS_PER_BLOCK, rows - start)
        flow = np.exp(rng.uniform(np.log(6), np.log(200), count)).round(4)
        celsius = rng.uniform(15, 30, count).round(3)
        density = np.interp(celsius, grid, densities)
        velocity = flow / 6e4 / (np.pi * DIAMETER**2 / 4)
        reynolds = density * velocity * DIAMETER / np.interp(celsius, grid, viscosities)
        fanning = (1.35e-3 + 0.099 * reynolds**-0.3) * np.exp(0.01 * rng.standard_normal(count))
        drop = 2 * fanning * density * velocity**2 * LENGTH / DIAMETER
        block = pa.table({"Q [L/min]": flow, "dP [Pa]": drop.round(2), "T [degC]": celsius})
        pyarrow.csv.write_csv(block, out, pyarrow.csv.WriteOptions(include_header=start == 0))
