"""Features that are right alone must be right together.

Each seed draws an experiment whose truth comes from ``forward``. To try other seeds:

    PIPEFIT_SEEDS=100:400 pytest tests/meet/test_features_together.py
"""

import os
import warnings

import numpy as np
import pandas as pd
import pytest

import fitting
from tests.meet.draws import ROUND_OF_SEEDS, draw, plan_of, variable_of, with_units
from tests.meet.forward import LAMINAR_BELOW

SEEDS = range(*map(int, os.environ.get("PIPEFIT_SEEDS", f"0:{ROUND_OF_SEEDS}").split(":")))
COEFFICIENTS = {"pipe": "f_fanning", "fitting": "loss_coefficient", "meter": "discharge_coefficient"}
COEFFICIENTS["bed"] = "bed_friction"
KEYS_OF_EVALUATE = ("steady", "variables", "tare", "zero_offset", "random", "systematic", "lean")
WITHIN = 5e-5
WITHIN_FOR_AIR = 1e-3  # its libraries differ by 0.024 % in the molar mass


class Experiment:
    """A draw, written to a file and run."""

    def __init__(self, drawn, folder):
        self.plan, self.rig, self.readings, self.folder = drawn.plan, drawn.rig, drawn.readings, folder
        self.within = WITHIN_FOR_AIR if self.rig.get("fluid") == "air" else WITHIN
        self.file = folder / "lab.csv"
        drawn.table.to_csv(self.file, index=False)
        self.analysis = fitting.analyze(self.file, self.rig)
        rows = self.analysis.rows
        if self.plan.straight_pipe == "measured":
            rows = rows[rows["pipe"] == "Fitting"]
        self.rows = rows[rows["flow"] != 0]

    def __repr__(self):
        return f"{self.file}: {self.plan}"

    def spots(self):
        """Return an early and a late reading with their groups. They differ in group, level and regime."""
        assert len(self.rows) == len(self.readings)
        return [(self.rows["group"].iloc[at], self.readings[at]) for at in (1, -2)]

    def model_at(self, state):
        """Return the form that holds the true law exactly."""
        if self.plan.variable:
            return "mine"
        if self.plan.piece != "pipe":
            return "offset_inverse"
        return "laminar" if state.reynolds < LAMINAR_BELOW else "power"

    def question(self, group, reading):
        """Return the keywords that describe a reading to ``predict``, and the state that it should then find."""
        plan, (_, line, state) = self.plan, reading
        keys = {}
        if plan.straight_pipe == "measured":  # its friction is not a law that predict could use
            line = line.resized(length=None, outlet_length=None)
            state = line.solve(state.mass_flow)
        if plan.piece == "pipe":
            keys |= line.sizes | ({"density": line.line_density} if plan.inferred else line.fluid.settings)
        else:  # the run has the piece's own sizes, and its fluid
            keys |= {key: line.sizes[key] for key in ("length", "outlet_length", "rise") if key in line.sizes}
            if plan.variable == "diameter":
                keys["diameter"] = line.sizes["diameter"]
            if plan.variable in ("pressure", "density", "velocity"):
                keys |= line.fluid.settings
        if "pressure" in keys:
            keys["pressure_at"] = line.pressure_at
        keys = with_units(keys) | {"results": self.analysis, "group": group}
        if plan.variable == "C":
            keys["variables"] = {"C": line.concentration}
        # Within stated errors a simpler form may rank first. With none, the product must find the true one itself.
        if (plan.uncertainties or plan.variable) and not self.has_no_curve(state):
            keys["model"] = self.model_at(state)
        return keys, line, state

    def has_no_curve(self, state):
        """Say whether no fit of f against Re belongs to this state."""
        if self.plan.piece != "pipe":
            return False
        if state.reynolds < LAMINAR_BELOW:
            return self.plan.inferred and self.plan.fluid == "liquid"  # the laminar law gave the viscosity
        return self.plan.fluid == "yield stress"  # its f depends on more than Re


def reason_to_refuse(plan):
    """Return a word of the reason for which the manual rules a draw out, or None. Any other refusal is a failure."""
    if plan.fluid == "yield stress" and plan.section != "round":
        return "round|Newtonian"
    if plan.piece == "bed" and plan.fluid in ("power law", "yield stress"):
        return "Newtonian"
    return None


@pytest.fixture(scope="module", params=[seed for seed in SEEDS if not reason_to_refuse(plan_of(seed))])
def experiment(request, tmp_path_factory):
    seed = request.param
    return Experiment(draw(seed), tmp_path_factory.mktemp(f"draw-{seed}"))


def predict(**keys):
    with warnings.catch_warnings(action="ignore", category=fitting.RangeWarning):
        return fitting.predict(**keys)


def coefficient_of(prediction):
    return prediction.f_fanning if prediction.piece == "pipe" else prediction.coefficient


def test_the_rows_are_right(experiment):
    states = pd.DataFrame([reading.state for reading in experiment.readings])
    states["flow"] = states["mass_flow"] / states["density"]
    states[COEFFICIENTS[experiment.plan.piece]] = states["coefficient"]
    names = ["flow", "density", "reynolds", COEFFICIENTS[experiment.plan.piece]]
    if experiment.plan.is_gas:
        names.append("pressure")
    for name in names:
        np.testing.assert_allclose(experiment.rows[name], states[name], rtol=experiment.within, err_msg=name)
    assert set(experiment.rows["flags"]) <= {""}


def test_predict_returns_a_measured_row(experiment):
    for group, reading in experiment.spots():
        keys, line, state = experiment.question(group, reading)
        mass_flow, flow = f"{float(state.mass_flow)!r} kg/s", state.mass_flow / line.line_density
        predictions = [predict(flow=flow, **keys), predict(pressure_drop=state.drop, **keys)]
        if experiment.plan.piece == "pipe" and experiment.plan.section == "round":
            no_bore = {key: value for key, value in keys.items() if key != "diameter"}
            predictions.append(predict(flow=mass_flow, pressure_drop=state.drop, **no_bore))
        for prediction in predictions:
            found = (prediction.pressure_drop - state.lift, prediction.mass_flow, prediction.reynolds)
            true = (state.drop - state.lift, state.mass_flow, state.reynolds)
            np.testing.assert_allclose(found, true, rtol=experiment.within, err_msg=prediction.solved_for)
            assert coefficient_of(prediction) == pytest.approx(state.coefficient, rel=experiment.within)


def test_the_export_equals_predict(experiment):
    plan = experiment.plan
    for group, reading in experiment.spots():
        keys, line, state = experiment.question(group, reading)
        if experiment.has_no_curve(state):
            continue
        prediction = predict(flow=state.mass_flow / line.line_density, **keys)
        model = keys.get("model")
        if plan.regimes == "both" or plan.inferred:  # an export is of one fit
            model = experiment.model_at(state)
        convention = "fanning" if plan.piece == "pipe" else None
        source = fitting.export(experiment.analysis, "python", group=group, model=model, convention=convention)
        exec(source, exported := {})
        variables = [variable_of(plan.variable, line, state)] if plan.variable else []
        value = exported[COEFFICIENTS[plan.piece]](prediction.reynolds, *variables)
        assert value == pytest.approx(coefficient_of(prediction), rel=1e-5)


def test_the_stages_equal_the_run(experiment):
    """Each stage reads the folder of the one before, and is given its settings as late as it can be."""
    rig, folder = dict(experiment.rig), experiment.folder / "stages"
    of_fit = {key: rig.pop(key) for key in ["formulas"] if key in rig and experiment.plan.variable == "C"}
    of_evaluate = {key: rig.pop(key) for key in KEYS_OF_EVALUATE if key in rig}
    fitting.ingest(experiment.file, rig).write(folder)
    fitting.evaluate(folder, **of_evaluate).write(folder)
    staged, run = fitting.fit(folder, **of_fit), experiment.analysis
    pd.testing.assert_frame_equal(staged.rows, run.rows, check_like=True, rtol=1e-9)
    assert staged.to_dict()["groups"] == run.to_dict()["groups"]


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if reason_to_refuse(plan_of(seed))])
def test_a_fluid_whose_re_is_not_defined_there_is_refused(seed):
    drawn = draw(seed)
    with pytest.raises(fitting.InputError, match=reason_to_refuse(drawn.plan)):
        fitting.analyze(drawn.table, drawn.rig)


def test_the_usual_seeds_run_every_feature():
    def features(count):
        plans = [plan for plan in map(plan_of, range(count)) if not reason_to_refuse(plan)]
        return {feature for plan in plans for feature in vars(plan).items()}

    assert features(ROUND_OF_SEEDS) == features(50 * ROUND_OF_SEEDS)
