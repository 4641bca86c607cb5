"""The stored results as a Python user holds them: groups by name, and fits that can be called."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fitting.api.containers import like
from fitting.correlations.curves import Curve
from fitting.correlations.models import form_of, required_form
from fitting.errors import InputError, RangeWarning, suggest
from fitting.physics.arrays import Array
from fitting.physics.laws import Convention
from fitting.pieces.registry import BY_SYMBOL
from fitting.prediction.variables import beyond_ranges, read_variables
from fitting.storage import results as stored
from fitting.vocabulary.conventions import ConventionNeeded, per_fanning
from fitting.vocabulary.phrases import counted, printable, reynolds_span, rounded_to
from fitting.vocabulary.quantities import by_label, in_si

if TYPE_CHECKING:
    from lmfit.model import ModelResult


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
        The coefficients by name, in SI and for Fanning's factor. Those of a formula are as it has them.
    n, rms_pct : int, float
        The rows fitted, and their scatter about the curve in per cent.

    Examples
    --------
    >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["offset_power"]
    >>> round(fit(2e4, convention="darcy"), 3)
    0.026
    """

    model: str = ""

    def __call__(self, reynolds: Any, *, convention: Convention | None = None, **variables: Any) -> Any:
        """The fitted friction factor, or the K, Cd or f_bed of another piece.

        Parameters
        ----------
        reynolds : float, list, array, Series or pint quantity
            Values beyond the rows that were fitted give a ``RangeWarning``, and impossible ones NaN.
        convention : "fanning" or "darcy"
            For a pipe, and for nothing else.
        **variables
            The value of each of the fit's variables, in the numbers of its column.

        Examples
        --------
        >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["power"]
        >>> fit([1e4, 5e4], convention="fanning").round(3).tolist()
        [0.008, 0.005]
        """
        scale, name = self._scale_and_name(convention)
        curve, x = self._at(reynolds, variables)
        return like(np.asarray(scale * curve(x)), name, reynolds, *variables.values())

    def _scale_and_name(self, convention: str | None) -> tuple[float, str]:
        if self.quantity and convention:
            raise InputError(f"This fit gives {self.quantity}, which has no convention. Leave that out.")
        if self.quantity:
            return 1.0, BY_SYMBOL[self.quantity].column
        if convention is None:
            raise ConventionNeeded("fit")
        return per_fanning(convention), f"f_{convention.lower()}"

    def interval(self, reynolds: Any, *, convention: Convention | None = None, **variables: Any) -> tuple[Any, Any]:
        """The lower and the upper 95 % limit of the curve, with all the errors that the fit knows of.

        Parameters
        ----------
        reynolds : float, list, array, Series or pint quantity
        convention : "fanning" or "darcy"
            For a pipe, and for nothing else.
        **variables
            The value of each of the fit's variables, in the numbers of its column.

        Examples
        --------
        >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["power"]
        >>> low, high = fit.interval(2e4, convention="darcy")
        >>> low < fit(2e4, convention="darcy") < high
        True
        """
        scale, name = self._scale_and_name(convention)
        curve, x = self._at(reynolds, variables)
        low, high = (
            like(np.asarray(scale * limit), f"{name}_{end}", reynolds, *variables.values())
            for end, limit in zip(("low", "high"), curve.limits(x), strict=True)
        )
        return low, high

    def to_lmfit(self) -> "ModelResult":
        """The same fit as an ``lmfit.model.ModelResult``, for lmfit's own reports, plots and intervals.

        Its model gives Fanning's f, or what the formula gives, from ``reynolds``; a model of your own keeps the name
        of its first argument. Its residuals are whitened, so its standard errors are the fit's own. A stored fit has
        lost its rows: fit those again first.

        Examples
        --------
        >>> fit = fitting.analyze("data/simulated-lab.csv", "data/simulated-lab.toml").fits["power"]
        >>> round(fit.to_lmfit().params["c"].value, 1)
        -0.2
        """
        if not self.parameters:
            raise InputError(f"The model {self.model} has no fit. {self.reason}")
        if self.live is None:
            raise InputError(f"This fit is a stored one. Take fitting.fit(analysis).fits[{self.model!r}].to_lmfit().")
        return self.live.found.to_lmfit()

    def _at(self, reynolds: Any, variables: Mapping[str, Any]) -> tuple[Curve, Array]:
        if self.flow_curve:
            raise InputError(
                f"{self.model} gives the wall shear from 8V/D, not f from Re. Its curve is in flow_curve, and "
                "fitting.predict puts it to use."
            )
        if not self.band.reynolds:
            raise InputError(f"The model {self.model} has no curve. {self.reason}")
        for name in variables.keys() - self.variables.keys():
            advice = suggest(name, self.variables) if self.variables else "It is a function of Re alone."
            raise InputError(f"The model {self.model} has no variable {name}. {advice}")
        for name in self.variables.keys() - variables.keys():
            raise InputError(f"The model {self.model} needs a value of {name}. Add {name}=… to the call.")
        reynolds, *given = by_label(reynolds, *variables.values())
        values = read_variables(dict(zip(variables, given, strict=True)))
        x = in_si(reynolds, "number", "reynolds")
        try:
            x = np.broadcast_arrays(x, *values.values())[0]
        except ValueError:
            raise InputError("reynolds and the variables must have shapes that match.") from None
        form = required_form(self.model, self) if self.variables else form_of(self.model, self)
        curve, x = Curve(self, form, values), np.where((x > 0) & (x < np.inf), x, np.nan)
        for message in beyond_ranges(self, values):
            warnings.warn(message, RangeWarning, stacklevel=3)
        if outside := int(np.count_nonzero(~curve.covers(x) & ~np.isnan(x))):
            unknown = "" if curve.form else " Those are NaN until the model is registered again."
            warnings.warn(
                f"The fit rests on {reynolds_span(*curve.extent)}; used outside that for "
                f"{counted(outside, 'value')}.{unknown}",
                RangeWarning,
                stacklevel=3,
            )
        return curve, x

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {rounded_to(own.value, own.stderr)}" for name, own in self.parameters.items())
        whose = "" if self.flow_curve or self.quantity else f" ({self.convention.capitalize()})"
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
    piece
        None for a pipe. Otherwise its ``coefficient``, what is ``derived`` from it, and a meter's ``calibration``.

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
    fields["fits"] = {
        name: Fit(**vars(fit) | {"live": group.fits[name].live}, model=name) for name, fit in fields["fits"].items()
    }
    return Group(**fields)
