import numpy as np
import pytest

from benchmarks.simulation import FLOW, RIG, blasius, simulated_run
from fitting.correlations.rows.axes import AXES
from fitting.correlations.rows.binned import sums_of_rows
from fitting.correlations.rows.noise import series_by_kind
from fitting.correlations.rows.series import series_named
from fitting.correlations.rows.summary import GroupSummary
from tests.support import group_of


def test_stated_errors_in_the_flow_do_not_tilt_the_fit():
    """An error in the flow moves a point along a slope of −2, which pulls a plain fit's exponent toward that."""
    frame = simulated_run(np.repeat(np.geomspace(2e4, 3.5e4, 20), 2), blasius)
    frame[FLOW] *= np.exp(np.tile([0.04, -0.04], 20))
    plain, corrected = (
        group_of(frame, RIG, models="power", **keys)["fits"]["power"]["parameters"]["c"]["value"]
        for keys in ({"keep_outliers": True}, {"random": {"flow": "4 %"}})
    )
    assert plain < -0.33
    assert corrected == pytest.approx(-0.25, abs=0.015)


def test_the_settings_of_two_regimes_do_not_share_their_errors():
    summary, zigzag = GroupSummary(), np.repeat(0.03 * (-1) ** np.arange(8), 3) + np.tile([-1e-3, 0, 1e-3], 8)
    for kind, lowest in (("laminar", 200), ("turbulent", 1e4)):
        x, slope = np.repeat(np.log(lowest * np.geomspace(1, 8, 8)), 3), AXES[kind].usual_slope
        sums = sums_of_rows(x, slope * x + zigzag, slope, {}, {"reading": np.ones(24)}, {}, np.zeros(0))
        summary.moments[kind, ""] = [sums]
    both = series_named("all", series_by_kind(summary, tared=False))
    assert np.count_nonzero(both.shift_y, axis=0).tolist() == [3] * 16
