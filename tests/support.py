"""Shared by the tests. The eight readings are those of tests/inputs, all simulated."""

import json
from pathlib import Path
from typing import NamedTuple

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fitting

ROOT = Path(__file__).parents[1]
INPUTS = ROOT / "tests" / "inputs"
CASES = ROOT / "tests" / "cases"
RIGS = ROOT / "fitting" / "datasets" / "rigs"
CLEAN = INPUTS / "read" / "clean.csv"
EXPECTED = pd.read_csv(INPUTS / "read" / "expected.csv")
LITRES_A_MINUTE, KILOPASCALS = pd.read_csv(CLEAN).to_numpy().T[:2].tolist()
PAIRS = list(zip(LITRES_A_MINUTE, KILOPASCALS, strict=True))
PIPE = {"diameter": "10 mm", "length": "1 m", "fluid": "water", "temperature": "20 degC"}
FLAGS = [f"--{key}={value}" for key, value in PIPE.items()]
METRES_PER_KILOPASCAL = 1e3 / (998.207 * 9.80665)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def lines(row, header="", separator="\n"):
    """A table of the eight readings; ``row`` makes a line from L/min and kPa."""
    return separator.join([header] * bool(header) + [row(flow, drop) for flow, drop in PAIRS]) + separator


def plain_rows(flow, drop):
    return f"{flow},{drop}"


def rows_of(source, rig=PIPE, **keys):
    return fitting.evaluate(fitting.ingest(source, rig, **keys)).rows


def assert_expected(rows, times=1, within=1e-3):
    usable = rows.dropna(subset="reynolds")[["reynolds", "f_fanning"]]
    np.testing.assert_allclose(usable, pd.concat([EXPECTED] * times), rtol=within)


def group_of(source, rig=None, **keys):
    (group,) = fitting.analyze(source, rig, **keys).to_dict()["groups"]
    return group


def notes_of(analysis):
    inputs = analysis.to_dict()["inputs"]
    hows = [reading["how"] for source in inputs["sources"] for reading in source["readings"].values()]
    return " ".join(
        [
            *inputs["notes"],
            *(note for source in inputs["sources"] for note in source["layout"] + source["notes"]),
            *hows,
        ]
    )


def values_of(fit):
    return {name: parameter["value"] for name, parameter in fit["parameters"].items()}


def findings_of(group):
    return {finding["code"]: finding for finding in group["findings"]}


def holds(parameter, truth):
    low, high = parameter["ci95"]
    return (low is None or low <= truth) and (high is None or truth <= high)


def reduced(reynolds, f_fanning):
    return pd.DataFrame({"reynolds": reynolds, "f_fanning": f_fanning})


def correlated(rng, count, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count + 200))[200:]


def exact_colebrook(reynolds, roughness):
    with mpmath.workdps(40):
        rough, smooth = mpmath.mpf(roughness) / mpmath.mpf("3.7"), mpmath.mpf("2.51") / mpmath.mpf(reynolds)
        return float(
            mpmath.findroot(lambda y: y + 2 * mpmath.log10(rough + smooth * y), (0.01, 30), solver="anderson") ** -2
        )


def merged(rig, settings):
    """A rig with an option's settings merged in, table by table."""
    both = {
        key: merged(rig[key], own)
        for key, own in settings.items()
        if isinstance(rig.get(key), dict) and isinstance(own, dict)
    }
    return rig | settings | both


def questions_of(source, rig=PIPE, **keys):
    with pytest.raises(fitting.InputError) as caught:
        fitting.ingest(source, rig, **keys)
    return {question.key: question for question in caught.value.questions}


class NoNoise:
    """In place of a generator, for a simulated rig."""

    @staticmethod
    def standard_normal(shape=()):
        return np.zeros(shape)
