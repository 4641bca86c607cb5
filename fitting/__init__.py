"""pipefit: friction factors, fitted correlations and a report from pipe pressure-drop measurements.

The names in ``__all__`` are the public interface; the modules behind them are private. Each is imported when it is
first used, so that the command starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fitting.errors import InputError, RangeWarning, SkippedFileWarning

if TYPE_CHECKING:
    from fitting.api.analysis import Analysis, analyze, evaluate, fit, ingest, load
    from fitting.api.friction import friction_factor
    from fitting.api.sizing import export, predict, size
    from fitting.correlations.laws import register_law
    from fitting.correlations.models import Model, register_model
    from fitting.physics.laws import Law
    from fitting.reporting.sizing_figures import plot_costs, plot_profile

_HOMES = {
    **dict.fromkeys(("Analysis", "analyze", "evaluate", "fit", "ingest", "load"), "api.analysis"),
    **dict.fromkeys(("Model", "register_model"), "correlations.models"),
    **dict.fromkeys(("plot_costs", "plot_profile"), "reporting.sizing_figures"),
    **dict.fromkeys(("export", "predict", "size"), "api.sizing"),
    "friction_factor": "api.friction",
    "register_law": "correlations.laws",
    "Law": "physics.laws",
}

__all__ = [
    "Analysis",
    "InputError",
    "Law",
    "Model",
    "RangeWarning",
    "SkippedFileWarning",
    "analyze",
    "evaluate",
    "export",
    "fit",
    "friction_factor",
    "ingest",
    "load",
    "plot_costs",
    "plot_profile",
    "predict",
    "register_law",
    "register_model",
    "size",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fitting' has no attribute '{name}'")
    return getattr(importlib.import_module(f"fitting.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
