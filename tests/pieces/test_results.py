"""Whole runs of fittings, meters and beds, and what can be done with their results."""

import tomllib

import fluids
import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import pieces, rigs
from fitting.pieces.registry import PIECES
from tests.support import CASES, ROOT, NoNoise


def case(name, **keys):
    return fitting.analyze(CASES / "pieces" / f"{name}.csv", CASES / "pieces" / f"{name}.toml", **keys)


def values(analysis):
    return {name: group.piece.coefficient.value for name, group in analysis.groups.items() if group.piece}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("valve", {"all": 10.0}),
        ("two-bores", {"16 mm": 0.51, "25 mm": 2.50}),
        ("orifice", {"all": 0.61}),
        ("bench", {"Elbow": 1.1, "Enlargement": 0.56, "Venturi": 0.97}),
    ],
)
def test_the_cases(name, expected):
    analysis = case(name)
    assert values(analysis) == pytest.approx(expected, 5e-3)
    assert not any(group.findings for group in analysis.groups.values() if group.piece)


@pytest.mark.parametrize(("name", "heads"), [("large-loss-short-pipe", 133), ("elbow-as-pipe", 0.89)])
def test_a_minor_loss_that_dominates_keeps_its_rows_and_offers_a_fitting(name, heads):
    (group,) = case(name).groups.values()
    assert (group.minor_loss.value, group.minor_loss.n) == (pytest.approx(heads, 3e-3), group.rows["total"])
    assert (group.flags, group.best_model, group.comparisons) == ({}, None, {})
    (finding,) = group.findings
    assert values(case(name, **finding.options[0].settings)) == pytest.approx({"all": heads}, 5e-3)


@pytest.mark.parametrize("piece", ["fitting", "bed"])
def test_a_plain_run_that_is_no_pipe_is_told_so(piece):
    data, _, _ = rigs.bed(NoNoise) if piece == "bed" else rigs.fitting(NoNoise, a=7)
    rig = {"diameter": "80 mm" if piece == "bed" else "20 mm", "length": "0.5 m", "fluid": "water"}
    (group,) = fitting.analyze(data, rig, temperature="20 degC").groups.values()
    assert group.in_doubt
    assert {"piece": piece} in [option.settings for finding in group.findings for option in finding.options]


def test_the_files_own_cd_is_checked_and_a_lost_root_is_named():
    assert "'Cd' agrees" in case("orifice").groups["all"].own_values
    data, rig, truth = rigs.meter(NoNoise, throat=0.035)
    data["Cd"] = truth["coefficient"](np.geomspace(1e4, 1.5e5, 12)) / np.sqrt(1 - 0.7**4)
    assert "√(1 − β⁴) left out" in fitting.analyze(data, rig).findings[0].message


def test_the_real_expansion_contraction_and_venturi(data):
    def run(file, rig):
        return fitting.analyze(data / "venturi-fittings" / file, ROOT / "fitting" / "datasets" / "rigs" / rig)

    analysis = run("Ex_4_001.dat", "venturi-fittings.toml")
    wider, narrower = (analysis.rows.query(f"group == '{name}'") for name in ("Expansion", "Contraction"))
    assert wider["reynolds"].iloc[[0, -1]].tolist() == pytest.approx([171_000, 351_500], 1e-3)
    assert [wider["loss_coefficient"].iloc[0], wider["loss_coefficient"].mean()] == pytest.approx([0.730, 0.725], 1e-3)
    assert narrower["loss_coefficient"].iloc[[0, -1]].tolist() == pytest.approx([-0.164, -0.184], abs=5e-4)
    assert analysis.groups["Expansion"].comparisons["borda_carnot"].coefficient[0] == 0.5625
    assert [finding.code for finding in analysis.groups["Contraction"].findings] == ["impossible"]
    rows = run("Ex_5_001.dat", "venturi-meter.toml").rows
    assert rows["reynolds"].iloc[[0, -1]].tolist() == pytest.approx([86_500, 171_700], 1e-3)
    assert rows["discharge_coefficient"].agg(["min", "max"]).tolist() == pytest.approx([0.920, 0.925], abs=5e-4)


def test_published_values_hold_only_within_their_limits():
    sizes = {"diameter": 0.1, "throat": 0.05}
    (iso,) = PIECES["meter"].kinds["orifice"](sizes)
    assert float(iso.curve(1e5)) == pytest.approx(0.60687, abs=1e-5)
    data, rig, _ = rigs.meter(NoNoise)
    assert fitting.analyze(data, rig, kind="orifice").comparisons["iso_5167"].agreement == "agrees"
    assert "only for a bore of 50 to 1,000 mm" in case("orifice", kind="orifice").comparisons["iso_5167"].verdict
    assert case("valve").comparisons == {}
    darby = case("valve", kind="Globe valve").comparisons["darby"]
    globe = fluids.Darby3K(Di=0.02, Re=darby.reynolds[0], name="Valve, Globe valve, standard, β = 1")
    assert (darby.coefficient[0], darby.tolerance_pct) == pytest.approx((globe, 30))


def test_every_kind_has_a_plausible_value():
    for name, usual in (("fitting", (0.05, 25)), ("meter", (0.59, 1))):
        for kind, sources in PIECES[name].kinds.items():
            outlet = {"expansion": 0.2, "contraction": 0.05}.get(kind, 0.1)
            for source in sources({"diameter": 0.1, "throat": 0.05, "outlet_diameter": outlet}):
                assert usual[0] < source.curve(3e5) < usual[1], kind


def bench(gain=1.0, **keys):
    """A pipe 6 % above Prandtl's law, and an elbow of K 0.9 with 1 m of that pipe."""
    (density, viscosity), reynolds = rigs.water(20), np.geomspace(1e4, 6e4, 8)
    speed = reynolds * viscosity / (density * 0.02)
    head = density * speed**2 / 2
    per_metre = 1.06 * 4 * rigs.prandtl(reynolds) / 0.02 * head
    data = pd.DataFrame(
        {"Q [m3/s]": gain * speed * np.pi * 1e-4, "A [Pa]": 2 * per_metre, "B [Pa]": 0.9 * head + per_metre}
    )
    elbow = {"piece": "fitting", "length": "1 m", "straight": "Pipe", "columns": {"pressure_drop": "B"}}
    pipes = {"Pipe": {"length": "2 m", "columns": {"pressure_drop": "A"}}, "Elbow": elbow}
    return fitting.analyze(data, diameter="20 mm", fluid="water", temperature="20 degC", pipes=pipes, **keys)


def test_a_measured_pipe_gives_the_friction_and_passes_on_its_errors():
    sound = bench(systematic={"flow": "1 %", "length": "1 %"})
    assert values(sound) == pytest.approx({"Elbow": 0.9}, 1e-3)
    rows = sound.rows.query("group == 'Elbow'")
    moved = bench(gain=1.01).rows.query("group == 'Elbow'")["loss_coefficient"] / rows["loss_coefficient"] - 1
    assert rows["systematic.flow.loss_coefficient"].mean() == pytest.approx(moved.mean(), 0.05)
    own, others = (rows[f"systematic.{name}.loss_coefficient"] for name in ("length", "straight_pipe_length"))
    assert others.to_numpy() == pytest.approx(-own.to_numpy(), 1e-3)


def test_a_length_that_the_straight_pipe_takes_is_not_handed_to_a_fitting():
    rig = tomllib.loads((CASES / "pieces" / "bench.toml").read_text())
    rig["length"] = rig["pipes"]["Straight"].pop("length")
    assert values(fitting.analyze(CASES / "pieces" / "bench.csv", rig))["Enlargement"] == pytest.approx(0.56, 5e-3)


@pytest.mark.parametrize("name", ["Fitting, K 0.9", "Bed"])
def test_the_band_holds_and_sound_runs_are_left_alone(name):
    holds, any_finding, _ = pieces.rates(name, with_bore_error=False, runs=40)
    assert holds.mean() > 0.85
    assert any_finding <= 0.1


def test_a_calibration_reads_the_flow_in_a_later_rig():
    data, rig, _ = rigs.meter(NoNoise)
    calibration = fitting.analyze(data, rig).groups["all"].piece.calibration
    later = data.assign(**{"Loss [Pa]": 100.0}).drop(columns="Flow [L/min]")
    rows = fitting.ingest(later, rig, columns={"flow": calibration.entry, "pressure_drop": "Loss"}).rows
    worst = 100 * np.abs(6e4 * rows["flow"] / data["Flow [L/min]"] - 1).max()
    assert worst == pytest.approx(calibration.within_pct, abs=0.02)
    assert worst < 0.4


def test_a_formula_a_law_predict_and_export_work_from_stored_results(tmp_path):
    data, rig, _ = rigs.fitting(NoNoise, a=0.5, b=900, outlet=0.04, re=(5e3, 6e4))
    mine = {"formulas": {"mine": "K = p * (1 + q/Re)"}, "laws": {"book": "K = 0.5 + 900/Re"}}
    fitting.analyze(data, rig | mine).write(tmp_path, formats=["xlsx", "csv"])
    analysis = fitting.load(tmp_path)
    assert analysis.fits["mine"].values == pytest.approx({"p": 0.5, "q": 1800}, 1e-3)
    assert analysis.comparisons["book"].agreement == "agrees"
    flow, drop = data.iloc[4].to_numpy() / (6e4, 1e-3)
    assert fitting.predict(results=tmp_path, flow=flow).pressure_drop == pytest.approx(drop, 1e-4)
    assert fitting.predict(results=tmp_path, pressure_drop=drop, model="mine").flow == pytest.approx(flow, 1e-4)
    with pytest.raises(fitting.InputError, match="pressure rises across this fitting"):
        fitting.predict(results=tmp_path, pressure_drop="1 kPa")
    for model in ("mine", "constant", "offset_inverse", "power"):
        namespace = {}
        exec(fitting.export(tmp_path, "python", model=model), namespace)
        assert namespace["loss_coefficient"]([1e4, 3e4]) == pytest.approx(analysis.fits[model]([1e4, 3e4]), 1e-5)
    with pytest.raises(fitting.InputError, match="no convention"):
        analysis.fits["mine"](1e4, convention="darcy")


def test_a_pipe_still_needs_its_convention_and_may_call_a_coefficient_k():
    analysis = fitting.analyze(*rigs.lab(NoNoise)[:2], formulas={"mine": "f_darcy = K * Re^b"})
    assert list(analysis.fits["mine"].values) == ["K", "b"]
    with pytest.raises(TypeError, match="convention"):
        analysis.fits["mine"](1e4)


def test_the_report_of_a_bench_opens_with_its_pieces(pipefit, tmp_path):
    example = ROOT / "data" / "simulated-bench"
    outcome = pipefit("run", f"{example}.csv", "--rig", f"{example}.toml", "--out", "bench", "--format", "pdf")
    assert [line.split()[0] for line in outcome.out.splitlines()[:6]] == [
        *("Piece", "Straight", "Elbow", "Enlargement", "Venturi", "Filter")
    ]
    report = (tmp_path / "bench" / "report.html").read_text("utf-8")
    assert report.index("The pieces") < report.index("fitted and published")
    for shown in ('id="moody"', 'id="loss-coefficient"', 'id="bed-friction"', "Worked example of Cd", "columns.flow"):
        assert shown in report
