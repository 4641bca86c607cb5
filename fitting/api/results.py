"""The stored results as a Python user holds them: groups by name, and fits that can be called."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitting.api.containers import like
from fitting.errors import InputError, RangeWarning
from fitting.physics.arrays import Array
from fitting.physics.laws import Convention
from fitting.regression.curves import Curve
from fitting.regression.models import MODELS
from fitting.storage import results as stored
from fitting.vocabulary.conventions import per_fanning
from fitting.vocabulary.phrases import counted, printable, reynolds_span, rounded_to
from fitting.vocabulary.quantities import in_si


@dataclass(frozen=True, repr=False)
class Fit(stored.Fit):
    """One model fitted to one group. Call it for the curve.

    Attributes
    ----------
    model, formula : str
        The model's name and its form.
    status : str
        "ok", "not_identifiable", "too_few_points" or "failed", with a ``reason`` unless it is "ok".
    parameters : dict of Parameter
        The coefficients by name, in SI and for Fanning's factor.
    n, rms_pct : int, float
        The rows fitted, and their scatter about the curve in per cent.

    Examples
    --------
    >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["offset_power"]
    >>> round(fit(2e4, convention="darcy"), 3)
    0.026
    """

    model: str = ""

    def __call__(self, reynolds: Any, *, convention: Convention) -> Any:
        """The fitted friction factor.

        Parameters
        ----------
        reynolds : float, list, array, Series or pint quantity
            Values beyond the rows that were fitted give a ``RangeWarning``, and impossible ones NaN.
        convention : "fanning" or "darcy"

        Examples
        --------
        >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["power"]
        >>> fit([1e4, 5e4], convention="fanning").round(3).tolist()
        [0.008, 0.005]
        """
        curve, x = self._at(reynolds)
        return like(np.asarray(per_fanning(convention) * curve(x)), f"f_{convention.lower()}", reynolds)

    def interval(self, reynolds: Any, *, convention: Convention) -> tuple[Any, Any]:
        """The lower and the upper 95 % limit of the curve, with all the errors that the fit knows of.

        Parameters
        ----------
        reynolds : float, list, array, Series or pint quantity
        convention : "fanning" or "darcy"

        Examples
        --------
        >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["power"]
        >>> low, high = fit.interval(2e4, convention="darcy")
        >>> low < fit(2e4, convention="darcy") < high
        True
        """
        curve, x = self._at(reynolds)
        middle = per_fanning(convention) * curve(x)
        low, high = (
            like(np.asarray(middle * np.exp(np.minimum(reach, 50))), f"f_{convention.lower()}_{end}", reynolds)
            for end, reach in zip(("low", "high"), curve.reach(x), strict=True)
        )
        return low, high

    def _at(self, reynolds: Any) -> tuple[Curve, Array]:
        if self.flow_curve:
            raise InputError(
                f"{self.model} gives the wall shear from 8V/D, not f from Re. Its curve is in flow_curve, and "
                "fitting.predict puts it to use."
            )
        if not self.band.reynolds:
            raise InputError(f"The model {self.model} has no curve. {self.reason}")
        curve, x = Curve(self, MODELS.get(self.model)), in_si(reynolds, "number", "reynolds")
        x = np.where((x > 0) & (x < np.inf), x, np.nan)
        if outside := int(np.count_nonzero(~curve.covers(x) & ~np.isnan(x))):
            unknown = "" if curve.model else " Those are NaN until the model is registered again."
            warnings.warn(
                f"The fit rests on {reynolds_span(*curve.extent)}; used outside that for "
                f"{counted(outside, 'value')}.{unknown}",
                RangeWarning,
                stacklevel=3,
            )
        return curve, x

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {rounded_to(own.value, own.stderr)}" for name, own in self.parameters.items())
        whose = "" if self.flow_curve else " (Fanning)"
        return f"<Fit {self.model}: " + (f"{values}{whose}>" if self.status == "ok" else f"{self.status}>")


@dataclass(frozen=True, repr=False)
class Group(stored.Group):
    """The results for the rows that were fitted together.

    Attributes
    ----------
    name, conclusion : str
        The name is "all" unless ``by`` is set.
    fits : dict of Fit
        By the model's name. ``best_model`` names the one that the report leads with.
    comparisons : dict of Comparison
        By the law's name.
    findings : tuple of Finding
    rows, flags : dict of int
        Counts of rows, by regime and by flag.

    Examples
    --------
    >>> fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").groups["all"].rows["total"]
    28
    """

    fits: Mapping[str, Fit]

    def __repr__(self) -> str:
        return printable(f"<Group {self.name!r}: {self.conclusion}>")


def held(group: stored.Group) -> Group:
    """A copy, so that nothing done to it can change what is written."""
    fields = vars(copy.deepcopy(group))
    fields["fits"] = {name: Fit(**vars(fit), model=name) for name, fit in fields["fits"].items()}
    return Group(**fields)
