"""NIST's 27 certified problems of nonlinear regression, through the core alone."""

import re

import numpy as np
import pytest

from fitting.correlations.formulas.arithmetic import value_of
from fitting.correlations.formulas.syntax import parse
from fitting.regression.fit import fit
from fitting.regression.model import Model
from fitting.regression.problem import Problem
from fitting.regression.table import Table

GAUSS = "b1*exp(-b2*x) + b3*exp(-(x-b4)^2/b5^2) + b6*exp(-(x-b7)^2/b8^2)"
LANCZOS = "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)"
CUBICS = "(b1 + b2*x + b3*x^2 + b4*x^3) / (1 + b5*x + b6*x^2 + b7*x^3)"
PROBLEMS = {
    "Bennett5": "b1 * (b2+x)^(-1/b3)",
    "BoxBOD": "b1 * (1 - exp(-b2*x))",
    "Chwirut1": "exp(-b1*x) / (b2 + b3*x)",
    "Chwirut2": "exp(-b1*x) / (b2 + b3*x)",
    "DanWood": "b1 * x^b2",
    "ENSO": "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4)"
    " + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    "Eckerle4": "b1/b2 * exp(-0.5*((x-b3)/b2)^2)",
    **dict.fromkeys(("Gauss1", "Gauss2", "Gauss3"), GAUSS),
    "Hahn1": CUBICS,
    "Kirby2": "(b1 + b2*x + b3*x^2) / (1 + b4*x + b5*x^2)",
    **dict.fromkeys(("Lanczos1", "Lanczos2", "Lanczos3"), LANCZOS),
    "MGH09": "b1 * (x^2 + x*b2) / (x^2 + x*b3 + b4)",
    "MGH10": "b1 * exp(b2/(x+b3))",
    "MGH17": "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1a": "b1 * (1 - exp(-b2*x))",
    "Misra1b": "b1 * (1 - (1 + b2*x/2)^-2)",
    "Misra1c": "b1 * (1 - (1 + 2*b2*x)^-0.5)",
    "Misra1d": "b1*b2*x / (1 + b2*x)",
    "Nelson": "b1 - b2*x*exp(-b3*z)",
    "Rat42": "b1 / (1 + exp(b2 - b3*x))",
    "Rat43": "b1 / (1 + exp(b2 - b3*x))^(1/b4)",
    "Roszman1": "b1 - b2*x - atan(b3/(x-b4))/pi",
    "Thurber": CUBICS,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_certified_values_and_standard_errors_from_the_second_start(data, name):
    lines = next(data.glob(f"nist-*/{name}.dat")).read_text().splitlines()
    given = [line.split() for line in lines if re.match(r"\s*b\d+ =", line)]
    start, values, errors = ({row[0]: float(row[column]) for row in given} for column in (3, 4, 5))
    y, *inputs = np.loadtxt(lines[60:]).T
    inputs = dict(zip("xz", inputs, strict=False))
    tree = parse(f"y = {PROBLEMS[name]}").right
    model = Model(lambda own, trial: value_of(tree, own | trial), tuple(inputs), tuple(start), lambda table: start)

    found = fit(Problem(model, Table(inputs, np.log(y) if name == "Nelson" else y, np.ones(len(y))))).parameters

    assert {key: own.value for key, own in found.items()} == pytest.approx(values, rel=1e-4, abs=0)
    assert {key: own.stderr for key, own in found.items()} == pytest.approx(errors, rel=0.01, abs=0)
