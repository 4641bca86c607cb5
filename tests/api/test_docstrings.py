"""Every public name explains its parameters, and its example runs."""

import doctest
import inspect
import shutil

import pytest

import fitting
from fitting.api import results
from fitting.correlations.models import MODELS
from fitting.physics.laws import LAWS
from fitting.prediction.economics import Sizing
from fitting.prediction.prediction import Prediction
from fitting.storage.results import Comparison, Finding, Parameter
from tests.support import ROOT

RETURNED = [results.Fit, results.Group, Parameter, Comparison, Finding, Prediction, Sizing]
MEMBERS = [getattr(fitting.Analysis, name) for name in dir(fitting.Analysis) if not name.startswith("_")]
MEMBERS += [results.Fit.__call__, results.Fit.interval, Prediction.profile, Prediction.to_dict, Sizing.to_dict]
PUBLIC = [*(getattr(fitting, name) for name in fitting.__all__), *RETURNED, *MEMBERS]


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: getattr(item, "__qualname__", "attribute"))
def test_docstring(item, pipefit, tmp_path, request):
    request.addfinalizer(lambda: [LAWS.pop("mcadams", None), MODELS.pop("fifth_root", None)])
    shutil.copytree(ROOT / "data", tmp_path / "data")
    text = inspect.getdoc(item)
    if inspect.isfunction(item):
        assert [name for name in inspect.signature(item).parameters if name not in text and name != "self"] == []
    example = doctest.DocTestParser().get_doctest(text, {"fitting": fitting}, "docstring", None, 0)
    report = []
    outcome = doctest.DocTestRunner().run(example, out=report.append)
    assert outcome.attempted
    assert not report
