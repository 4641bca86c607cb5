import subprocess
import sys

import pytest

SCRIPT = """
import sys
from fitting.cli.preloading import import_lmfit
import_lmfit()
import lmfit
print("scipy.stats" in sys.modules, lmfit.model.t.ppf(0.975, 4))
"""


def test_lmfit_loads_without_scipy_stats_and_still_finds_it_when_needed():
    was_loaded, quantile = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split()
    assert (was_loaded, float(quantile)) == ("False", pytest.approx(2.7764, abs=1e-4))
