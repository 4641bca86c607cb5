import subprocess
import sys

import pytest

SCRIPT = """
import sys
from fitting.cli.tuning import import_lmfit
import_lmfit()
import lmfit
print("scipy.stats" in sys.modules, lmfit.model.t.ppf(0.975, 4))
"""


def test_lmfit_loads_without_scipy_stats_and_still_finds_it_when_needed():
    was_loaded, quantile = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split()
    assert (was_loaded, float(quantile)) == ("False", pytest.approx(2.7764, abs=1e-4))


@pytest.mark.parametrize(("command", "is_tuned"), [("run", True), ("app", False)])
def test_the_pages_server_keeps_its_garbage_collector(command, is_tuned):
    script = "import gc; from fitting.cli import main; main.main = lambda: print(gc.get_threshold()[0]); main.program()"
    threshold = subprocess.check_output([sys.executable, "-c", script, command], text=True)
    assert (int(threshold) > 100_000) == is_tuned
