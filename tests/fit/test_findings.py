"""Findings start from the table. The gaps are put into simulated rows, so their sizes are known."""

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks import rigs
from benchmarks.conclusions import CAUSES
from tests.support import CASES

FLOW, DROP = "Flow [L/min]", "Pressure drop [kPa]"
RIG = {"diameter": "12.7 mm", "length": "2 m", "fluid": "water", "temperature": "20 degC"}
ELBOW = {"piece": "fitting", "diameter": "20 mm", "fluid": "water", "temperature": "20 degC"}
FIT_APART = {"by": ["Run"]}


def case(name):
    return CASES / f"{name}.csv", CASES / f"{name}.toml"


def codes(analysis):
    return [finding.code for finding in analysis.findings]


def sweeps(factors, labels=None, seed=0, **settings):
    """A sound rig's sweep of twelve flows for each factor on the drop."""
    rng = np.random.default_rng(seed)
    tables = [rigs.lab(rng, n=12, **settings)[0] for _ in factors]
    table = pd.concat(tables, ignore_index=True)
    table[DROP] *= np.repeat(factors, 12)
    return table if labels is None else table.assign(Run=np.repeat(labels, 12))


def elbow(coefficients, noise=0.01):
    flow = np.tile(np.linspace(10, 40, 10), len(coefficients))
    head = 998.2 * (flow / 6e4 / (np.pi * 0.01**2)) ** 2 / 2e3
    scatter = np.exp(noise * np.random.default_rng(0).standard_normal(len(flow)))
    return pd.DataFrame({FLOW: flow, DROP: np.repeat(coefficients, 10) * head * scatter})


def test_two_days_differ_and_do_not_drift():
    (finding,) = fitting.analyze(*case("fit/two-days-not-drift")).findings
    assert finding.options[0].settings == {"by": ["Day"]}
    assert "higher for 'Tuesday' than for 'Monday'" in finding.seen


def test_a_fouling_hose_rises_with_the_week():
    analysis = fitting.analyze(*case("uses/campaign"))
    first = analysis.findings[0]
    assert codes(analysis) == ["large_scatter", "outlier"]
    assert "f rises with 'Week'" in first.seen
    assert first.options[0].settings == {"by": ["Week"]}
    assert first.evidence["difference_pct"] == pytest.approx(13, abs=3)


@pytest.mark.parametrize("labels", [["a", "b"], [1, 2], [0.5, 2.5], ["2026-03-02", "2026-03-09"]])
def test_labels_of_any_type_explain_a_gap(labels):
    (finding,) = fitting.analyze(sweeps([1, 1.07], labels), RIG).findings
    assert finding.options[0].settings == FIT_APART
    assert finding.evidence["difference_pct"] == pytest.approx(7, abs=2)


def test_files_explain_a_gap(tmp_path):
    for name, rows in sweeps([1, 1.07], ["a", "b"]).groupby("Run"):
        rows[[FLOW, DROP]].to_csv(tmp_path / f"{name}.csv", index=False)
    assert fitting.analyze(sorted(tmp_path.glob("*.csv")), RIG).findings[0].options[0].settings == {"by": ["file"]}


def test_a_label_explains_a_gap_in_a_fitting():
    table = elbow([0.9, 1.0]).assign(Run=np.repeat(["new", "worn"], 10))
    assert fitting.analyze(table, ELBOW).findings[0].options[0].settings == FIT_APART


@pytest.mark.parametrize("flow", [np.geomspace(5, 40, 15), np.full(15, 20.0)], ids=["end to end", "one flow"])
def test_a_valves_openings_explain_its_rows(flow):
    drop = 1.4e-3 * np.repeat([100, 20, 4], 5) * flow**2 * np.random.default_rng(0).normal(1, 0.01, 15)
    table = {FLOW: flow, DROP: drop, "Run": np.repeat([25, 50, 100], 5)}
    assert fitting.analyze(table, ELBOW).findings[0].options[0].settings == FIT_APART


def test_a_label_comes_before_a_wrong_unit_and_does_not_hide_it():
    analysis = fitting.analyze(sweeps([10, 10.7], ["a", "b"]), RIG)
    assert analysis.findings[0].options[0].settings == FIT_APART
    assert "unit_suspect" in codes(analysis)


def test_a_step_is_found_where_no_column_tells_it():
    (finding,) = fitting.analyze(sweeps([1, 1, 1.08]), RIG).findings
    assert finding.code == "order_of_rows"
    assert finding.evidence["difference_pct"] == pytest.approx(8, abs=2)


def test_warming_is_found_in_a_sweep_up_and_down():
    """Water that warms from 10 to 30 °C loses 39 % of its viscosity, and by Blasius's law 11.6 % of its f."""
    rng = np.random.default_rng(0)
    flow = np.geomspace(5, 40, 12)
    flow, (density, viscosity) = np.append(flow, flow[::-1]), rigs.water(np.linspace(10, 30, 24))
    speed = flow / 6e4 / (np.pi * 0.0127**2 / 4)
    drop = 2 * rigs.prandtl(density * speed * 0.0127 / viscosity) * 2 / 0.0127 * density * speed**2
    table = {FLOW: flow, DROP: drop / 1e3 * rng.normal(1, 0.005, 24), "Run": np.repeat(["up", "down"], 12)}
    analysis = fitting.analyze(table, RIG)
    assert codes(analysis)[0] == "order_of_rows"
    assert analysis.findings[0].evidence["difference_pct"] == pytest.approx(-11, abs=2)
    assert set(codes(analysis)) & CAUSES == {"temperature_drift"}


def test_a_column_that_follows_the_flow_is_not_offered():
    table, rig, _ = rigs.lab(np.random.default_rng(0), n=24, offset=0.5)
    table = table.assign(No=range(24), Pump=np.repeat(["low", "mid", "high"], 8), Valve=np.repeat(range(8), 3))
    analysis = fitting.analyze(table, rig)
    assert "zero_offset" in codes(analysis)
    assert not any("by" in option.settings for finding in analysis.findings for option in finding.options)


def test_labels_that_mean_nothing_give_no_finding():
    runs = (fitting.analyze(sweeps([1, 1, 1], [1, 2, 3], seed), RIG) for seed in range(20))
    assert not {code for analysis in runs for code in codes(analysis)} & {"large_scatter", "order_of_rows"}


def test_the_errors_that_repeats_share_are_no_gap_between_days():
    def differ(seed):
        rng = np.random.default_rng(seed)
        (monday, rig, _), (tuesday, _, _) = (rigs.fine_manometer(rng, meter="marks") for _ in range(2))
        table = pd.concat([monday.assign(Day=1), tuesday.assign(Day=2)])
        return {"large_scatter", "order_of_rows"} & set(codes(fitting.analyze(table, rig)))

    assert not any(map(differ, range(30)))


def test_a_large_scatter_is_found_beside_another_finding():
    table, rig, _ = rigs.lab(np.random.default_rng(0), n=40, noise=(0.005, 0.14), re=(1e4, 2.5e4))
    assert {"large_scatter", "narrow_range"} <= set(codes(fitting.analyze(table, rig)))
    assert "large_scatter" in codes(fitting.analyze(elbow([0.9] * 4, noise=0.2), ELBOW))


def test_a_variable_whose_formula_cannot_be_fitted_is_a_finding():
    path, rig = case("fit/headline-without-variable")
    analysis = fitting.analyze(pd.read_csv(path)[:24], rig)
    assert "variable_unused" in codes(analysis)
    assert "The rows change with phi" in analysis.groups["all"].conclusion


def test_without_a_finding_it_says_what_was_checked():
    one_sweep, two_runs = (str(fitting.analyze(table, RIG)) for table in (sweeps([1]), sweeps([1, 1], ["a", "b"])))
    assert "Checked for stray rows, a large scatter and a gap to the Moody chart." in one_sweep
    assert "Checked for a gap between labels, a change during the run, stray rows" in two_runs
    assert "Moody" not in str(fitting.analyze(elbow([0.9]), ELBOW))


def test_unread_rows_come_first(tmp_path):
    table = sweeps([1, 1.07], ["a", "b"]).astype({DROP: object})
    table.loc[[3, 5], DROP] = None
    table.to_csv(tmp_path / "run.csv", index=False)
    first = fitting.analyze(tmp_path / "run.csv", RIG).findings[0]
    assert (first.code, first.rows) == ("rows_not_used", (5, 7))


def test_an_empty_column_comes_before_the_findings_of_other_pieces(tmp_path):
    table = elbow([0.9], noise=0.3).assign(**{"Filter [kPa]": None})
    table.to_csv(tmp_path / "bench.csv", index=False)
    pipes = {
        name: {"columns": {"pressure_drop": column}} for name, column in (("Elbow", DROP), ("Filter", "Filter [kPa]"))
    }
    text = str(fitting.analyze(tmp_path / "bench.csv", ELBOW | {"pipes": pipes}))
    assert (
        "None of the 10 rows of 'Filter' can be used: its column is empty."
        in text.split("What to check\n")[1].splitlines()[0]
    )


def test_a_turbulent_minor_loss_asks_for_a_second_length():
    table, rig, _ = rigs.lab(np.random.default_rng(0), length=0.5)
    speed = table[FLOW] / 6e4 / (np.pi * 0.0127**2 / 4)
    table[DROP] += 1.5 * 998.2 * speed**2 / 2e3
    uncertainty = fitting.analyze(table, rig, minor_loss="unknown").groups["all"].uncertainty
    assert "a second length of pipe would help" in uncertainty
    assert "laminar" not in uncertainty


def test_a_step_in_the_rows_withholds_the_verdicts_as_a_label_does():
    for labels in (None, ["a", "a", "b"]):
        assert fitting.analyze(sweeps([1, 1, 1.15], labels), RIG).groups["all"].in_doubt


def test_no_constant_of_the_rig_is_blamed_for_a_trend():
    table = sweeps([1, 1, 1]).sample(frac=1, random_state=0)
    table[DROP] *= np.linspace(1, 1.25, len(table))
    table["Temperature [degC]"] = 20 + 0.1 * (np.arange(len(table)) % 2)
    rig = {key: value for key, value in RIG.items() if key != "temperature"}
    assert codes(fitting.analyze(table, rig)) == ["order_of_rows"]
