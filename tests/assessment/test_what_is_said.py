"""Files on which a sentence could be false. All are simulated."""

import textwrap
import tomllib

import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import DROP, RIG, simulated_run
from tests.support import CASES, ROOT, merged, reduced


def case(name):
    return CASES / "say" / f"{name}.csv", tomllib.loads((CASES / "say" / f"{name}.toml").read_text("utf-8"))


def only_finding(name):
    (finding,) = fitting.analyze(*case(name)).findings
    return finding


@pytest.mark.parametrize(("name", "rms"), [("laminar-all-clear", 20), ("four-rows-drift", 18)])
def test_a_large_scatter_in_a_few_rows_is_found_and_given_no_cause(name, rms):
    finding = only_finding(name)
    assert (finding.code, round(finding.evidence["rms_pct"]), finding.options) == ("large_scatter", rms, ())


def test_an_early_transition_has_one_explanation():
    path, rig = case("early-transition")
    finding = only_finding("early-transition")
    assert finding.rows == (10, 11, 12, 13, 14)
    assert finding.options[0].settings == {"laminar_below": pytest.approx(1850, rel=0.005)}
    assert not fitting.analyze(path, rig | finding.options[0].settings).findings


def test_a_reduced_tables_reynolds_number_is_checked_against_its_flows():
    path, rig = case("re-tenfold")
    mended = fitting.analyze(path, merged(rig, only_finding("re-tenfold").options[0].settings))
    assert mended.rows["reynolds"].iloc[0] == pytest.approx(4 * 0.15e-3 / (np.pi * 0.016 * 1.0034e-6), rel=2e-3)


def test_the_wording_of_a_bore_that_was_not_stated():
    assert "stated" not in only_finding("reduced-no-bore").message


def test_a_valves_loss_coefficient_is_no_friction_factor():
    assert not fitting.analyze(*case("loss-coefficient-beside")).findings


@pytest.mark.parametrize("name", ["two-flow-curves", "repeats-make-outliers"])
def test_repeats_make_no_outliers_and_one_flow_curve(name):
    (group,) = fitting.analyze(*case(name)).to_dict()["groups"]
    fitted = group["fits"]["power_law_fluid"]["parameters"]["n_prime"]["value"]
    assert not group["outliers"]
    assert fitted == pytest.approx(0.42, abs=0.02)
    assert group["rheology"]["n_prime"] == pytest.approx(fitted, abs=5e-4)


@pytest.mark.parametrize("by", ["Day", "file"])
def test_an_option_changes_only_its_own_group(by, tmp_path):
    source, rig = case("two-days")
    if by == "file":
        days = pd.read_csv(source).groupby("Day")
        source = [tmp_path / f"{day}.csv" for day, _ in days]
        for path, (_, rows) in zip(source, days, strict=True):
            rows.to_csv(path, index=False)
    before = fitting.analyze(source, rig | {"by": by})
    (finding,) = (own for group in before.groups.values() for own in group.findings)
    assert finding.group.startswith("Tuesday")
    after = fitting.analyze(source, merged(rig | {"by": by}, finding.options[0].settings))
    ratios = (after.rows["f_fanning"] / before.rows["f_fanning"]).tolist()
    assert ratios[:10] == pytest.approx([1.0] * 10, rel=1e-12)
    assert ratios[10:] == pytest.approx([0.9859**5] * 10, rel=2e-3)
    assert after.table("findings").empty


def test_groups_are_compared_in_one_table(pipefit):
    path, _ = case("two-days")
    lines = pipefit("run", path, "--rig", path.with_suffix(".toml")).out.splitlines()
    monday, tuesday = (next(line for line in lines if line.startswith(f"  {day}  ")) for day in ("Monday", "Tuesday"))
    assert "reference" in monday
    assert "+6.2 (" in tuesday


def test_the_readmes_example_fits_a_screen_of_30_lines(pipefit, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    flags = ["--diameter", "12.7 mm", "--length", "2 m", "--fluid", "water"]
    lines = pipefit("run", ROOT / "data" / "simulated-lab.csv", *flags).out.splitlines()
    assert sum(len(textwrap.wrap(line, 117)) or 1 for line in lines) < 30


def test_a_verdict_records_where_the_law_departs_and_by_how_much():
    reynolds = np.geomspace(5e3, 3e5, 20)
    table = reduced(reynolds, (1.8e-3 + 0.152 * reynolds**-0.35) / 0.95)
    (departure,) = fitting.analyze(table).comparisons["lees"].departures
    assert departure.reynolds_range == pytest.approx((5e3, 3e5))
    assert departure.deviation_pct == pytest.approx((-5, -5), abs=1e-3)


def test_every_option_for_a_labelled_pipe_can_be_used():
    reynolds = np.geomspace(100, 1500, 12)
    run = simulated_run(reynolds, noise=0.003).assign(pipe="A")
    run[DROP] *= (reynolds / 400) ** -0.4
    finding = next(own for own in fitting.analyze(run, RIG).findings if own.code == "non_newtonian")
    mended = fitting.analyze(run, merged(RIG, finding.options[0].settings))
    assert mended.fits["power_law_fluid"].parameters["n_prime"].value == pytest.approx(0.6, abs=0.01)
