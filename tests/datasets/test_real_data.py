"""Public measurements against the values that SciPy and CoolProp give for them."""

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import lees
from fitting.datasets.catalogue import at_hand, catalogue, fetch
from tests.support import findings_of, group_of, values_of


@pytest.fixture
def analyze(data):
    return lambda name, **keys: fitting.analyze(*at_hand(catalogue()[name]), **keys)


def only(analysis):
    (group,) = analysis.to_dict()["groups"]
    return group


def test_stanton_and_pannell_with_no_option(pipefit, data):
    folder = data / "stanton-pannell-1914"
    (group,) = pipefit("run", folder / "dp_q.csv", "--out", "out", "--json").json["groups"]
    rows, published = pd.read_parquet("out/evaluated.parquet"), pd.read_csv(folder / "dp_q_published.csv")
    assert rows["source_row"].tolist() == list(range(2, 307))
    gaps = (rows[["reynolds", "f_fanning"]] / published - 1).abs().median()
    assert gaps.tolist() == pytest.approx([0.008, 0.0016], rel=0.07)
    assert {23, 157, 188, 223, 305} <= {row["source_row"] for row in group["outliers"]}
    fit, reynolds = group["fits"]["offset_power"], np.geomspace(4e3, 4e5)
    a, b, c = values_of(fit).values()
    assert (fit["n"], a, b, c) == pytest.approx((222, 1.787e-3, 0.157, -0.352), rel=3e-3)
    assert np.abs((a + b * reynolds**c) / lees(reynolds) - 1).max() < 0.02
    laws = group["comparisons"]
    assert (laws["lees"]["agreement"], laws["nikuradse"]["agreement"]) == ("agrees", "differs")
    assert list(findings_of(group)) == ["outlier"]
    assert laws["lees"]["rank"] < laws["hermann"]["rank"] < laws["nikuradse"]["rank"]
    for name, expected in {
        "lees": (-0.7, 1.8),
        "blasius": (-0.5, 1.9),
        "hermann": (-3.0, 3.9),
        "nikuradse": (-8.3, 9.7),
    }.items():
        assert (laws[name]["bias_pct"], laws[name]["rms_pct"]) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    ("name", "count", "scale", "within"), [("stanton-pannell", 312, 2, 0.01), ("stanton-pannell-oil", 11, 0.02, 0.005)]
)
def test_the_originals_give_the_authors_own_numbers(analyze, name, count, scale, within):
    rows = analyze(name).rows.dropna(subset="reynolds")
    assert len(rows) == count
    assert (rows["reynolds"] / rows["Reynolds number"] - 1).abs().median() < within
    assert (rows["f_fanning"] / (scale * rows["Friction coefficient"]) - 1).abs().median() < 0.003


def test_oregon(tmp_path, monkeypatch):
    monkeypatch.setenv("PIPEFIT_CACHE", str(tmp_path))
    fit = group_of(*fetch(catalogue()["oregon"]))["fits"]["offset_power"]
    assert (fit["n"], *values_of(fit).values()) == pytest.approx((18, 2.053e-3, 0.1976, -0.3836), rel=3e-4)


def test_princeton(analyze):
    group = only(analyze("princeton"))
    fits = group["fits"]
    assert (group["best_law"], group["comparisons"]["mckeon"]["agreement"]) == ("mckeon", "agrees")
    assert list(values_of(fits["offset_power"]).values()) == pytest.approx([1.007e-3, 0.0714, -0.2606], rel=1e-3)
    slope, intercept = values_of(fits["log_law"]).values()
    assert (slope / 2, (intercept - slope * np.log10(2)) / 2) == pytest.approx((1.93, -0.53), abs=0.04)


def test_nist_danwood(analyze):
    found = only(analyze("nist-danwood"))["fits"]["power"]["parameters"]
    assert [found[name]["value"] for name in "bc"] == pytest.approx([7.6886226176e-01, 3.8604055871], rel=1e-8)
    assert [found[name]["stderr"] for name in "bc"] == pytest.approx([1.8281973860e-02, 5.1726610913e-02], rel=1e-6)


def test_cornish(analyze):
    analysis = analyze("cornish", re_max=1500)
    slow = analysis.rows[analysis.rows["reynolds"] < 1500]
    assert (slow["reynolds"] * slow["f_fanning"]).median() == pytest.approx(17.01, abs=0.02)
    assert values_of(only(analysis)["fits"]["laminar"])["poiseuille"] == pytest.approx(16.98, rel=0.02)


def test_nikuradse(analyze):
    groups = {float(group["name"]): group for group in analyze("nikuradse").to_dict()["groups"]}
    assert all(findings_of(group).keys() & {"rough_wall", "zero_offset"} == {"rough_wall"} for group in groups.values())
    for ratio in (15, 30.6, 60, 126):
        assert 2 * ratio * values_of(groups[ratio]["fits"]["fully_rough"])["relative_roughness"] == pytest.approx(
            0.995, abs=0.03
        )
    assert groups[507]["fits"]["fully_rough"]["status"] == "too_few_points"


def test_herschel_and_bulkley_need_no_density(analyze, tmp_path):
    analysis = analyze("herschel-bulkley")
    groups = {group["name"]: values_of(group["fits"]["power_law_fluid"]) for group in analysis.to_dict()["groups"]}
    assert groups["B3 0.599%"] == pytest.approx({"n_prime": 0.847, "k_prime": 0.01639}, rel=1e-3)
    assert groups["B2 1.19%"] == pytest.approx({"n_prime": 0.708, "k_prime": 0.1477}, rel=1e-3)
    analysis.write(tmp_path, formats="xlsx")
    assert 'id="flow-curve"' in (tmp_path / "report.html").read_text("utf-8")


def test_the_venturi_rigs_stalled_rows_are_pointed_out(analyze):
    analysis = analyze("venturi-rig")
    assert analysis.rows["f_darcy"][0] == pytest.approx(0.016736, rel=2e-4)
    assert analysis.rows["reynolds"][0] == pytest.approx(215_400, rel=0.01)  # the author's viscosity is 0.7 % higher
    assert [row["source_row"] for row in only(analysis)["outliers"]] == [8, 9, 10]
    assert "stalled" in findings_of(only(analysis))["outlier"]["message"]


def test_the_dosing_tube_is_all_laminar(analyze):
    group = only(analyze("dosing-tube"))
    assert (group["fits"]["laminar"]["n"], group["fits"]["offset_power"]["status"]) == (20, "too_few_points")
    assert "With no turbulent rows" in group["conclusion"]
