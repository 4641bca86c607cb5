import numpy as np
import pytest

from benchmarks.simulation import FLOW, RIG, blasius, simulated_run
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
