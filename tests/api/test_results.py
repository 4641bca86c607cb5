import json
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
import pytest

import fitting
from benchmarks.simulation import RIG, lees, simulated_run
from fitting.rig import loading
from tests.support import ROOT

REYNOLDS = np.append(np.geomspace(300, 1800, 6), np.geomspace(5e3, 3e5, 20))
MODELS = ["laminar", "blasius", "power", "offset_power", "log_law", "colebrook"]


@pytest.fixture(scope="module")
def analysis():
    return fitting.analyze(simulated_run(REYNOLDS, noise=0.01), RIG, models=MODELS, systematic={"diameter": "0.5 %"})


def assert_gives_its_band(fit, band):
    for convention, scale in (("fanning", 1), ("darcy", 4)):
        found = fit(band["reynolds"], convention=convention), *fit.interval(band["reynolds"], convention=convention)
        np.testing.assert_allclose(found, scale * np.array([band["f_fanning"], band["lower"], band["upper"]]), 1e-9)


def test_a_fit_gives_its_stored_curve_and_band_also_after_loading(analysis, tmp_path):
    analysis.write(tmp_path)
    (stored,) = json.loads((tmp_path / "results.json").read_text())["groups"]
    for held in (analysis, fitting.load(tmp_path)):
        for name in MODELS:
            assert_gives_its_band(held.fits[name], stored["fits"][name]["band"])


def test_so_does_a_fit_that_release_1_stored():
    folder = ROOT / "tests" / "releases" / "1" / "simulated-lab"
    for name, fit in json.loads((folder / "results.json").read_text())["groups"][0]["fits"].items():
        assert_gives_its_band(fitting.load(folder).fits[name], fit["band"])


def test_a_model_that_is_no_longer_registered_gives_its_stored_curve(analysis, monkeypatch, tmp_path):
    analysis.write(tmp_path)
    analysis = fitting.load(tmp_path)
    monkeypatch.delitem(fitting.correlations.models.MODELS, "power")
    assert_gives_its_band(analysis.fits["power"], analysis.to_dict()["groups"][0]["fits"]["power"]["band"])
    with pytest.warns(fitting.RangeWarning, match="registered"):
        assert np.isnan(analysis.fits["power"](1e7, convention="darcy"))


def test_containers_extrapolation_and_impossible_input():
    fit = fitting.analyze(simulated_run(REYNOLDS), RIG).fits["offset_power"]
    assert fit(2e4, convention="darcy") == pytest.approx(4 * lees(2e4))
    found = fit(pd.Series([1e4, -1.0, np.nan], index=list("abc")), convention="fanning")
    pd.testing.assert_series_equal(found, pd.Series([lees(1e4), np.nan, np.nan], list("abc"), name="f_fanning"))
    with pytest.warns(fitting.RangeWarning, match="5,000 to 300,000"):
        assert fit(1e6, convention="fanning") == pytest.approx(lees(1e6))


def test_the_band_widens_beyond_the_rows(analysis):
    with pytest.warns(fitting.RangeWarning):
        low, high = analysis.fits["offset_power"].interval([2e5, 1e6, 1e7], convention="darcy")
    assert np.all(np.diff(high / low) > 0)


def test_tables_and_groups():
    frame = pd.concat([simulated_run(REYNOLDS).assign(Pipe=name) for name in "ab"])
    analysis = fitting.analyze(frame, RIG, by="pipe")
    assert analysis.groups["b"].comparisons["lees"].bias_pct == pytest.approx(0, abs=1e-6)
    fits = analysis.table("fits", convention="darcy").set_index(["group", "model", "parameter"])
    assert fits.loc[("a", "offset_power", "b"), "value"] == pytest.approx(4 * 0.152)
    assert set(analysis.table("comparisons")["group"]) == {"a", "b"}
    assert list(analysis.table("findings")) == ["group", "code", "message"]
    with pytest.raises(fitting.InputError, match=r"groups\['a'\].fits"):
        analysis.fits  # noqa: B018
    with pytest.raises(fitting.InputError, match="'fits'"):
        analysis.table("fit")


def test_a_fit_with_no_curve_says_why():
    with pytest.raises(fitting.InputError, match="no laminar rows"):
        fitting.analyze(simulated_run(REYNOLDS[6:]), RIG).fits["laminar"](1e3, convention="darcy")


def test_writing_from_several_threads_leaves_matplotlibs_settings_alone(analysis, tmp_path):
    before = dict(dict.items(matplotlib.rcParams))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(analysis.write, [tmp_path / str(index) for index in range(4)]))
    assert dict(dict.items(matplotlib.rcParams)) == before
    assert len({path.read_bytes() for path in tmp_path.glob("*/report.html")}) == 1


def test_the_rig_is_parsed_once(monkeypatch):
    calls, parse = [], loading.parse_rig
    monkeypatch.setattr(loading, "parse_rig", lambda *arguments: calls.append(1) or parse(*arguments))
    fitting.analyze(simulated_run(REYNOLDS), RIG)
    assert len(calls) == 1
