"""Weighted points in logarithms: what every fit, test and diagnosis works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Final

import numpy as np

from fitting.physics.arrays import Array, Integers, Values
from fitting.physics.flow import LAMINAR, TRANSITIONAL, TURBULENT, USUAL_SLOPE
from fitting.regression.table import Bins, SharedErrors, Table
from fitting.statistics.least_squares import Errors
from fitting.statistics.levels import groupings, indicators, levels_of, varies
from fitting.storage import schema

PIECE: Final = "piece"
"""The kind of the points of a fitting, a meter or a bed, which have no regimes."""
USUAL_SLOPES = {
    "turbulent": USUAL_SLOPE[TURBULENT],
    "laminar": USUAL_SLOPE[LAMINAR],
    "flow_curve": 1.0,
    "transitional": USUAL_SLOPE[TRANSITIONAL],
    PIECE: 0.0,
}
"""The kinds of points, each with the log-log slope to assume until the data's own is known."""
SETTING = "setting"
"""The name of the error that repeated readings at one flow share."""
_FROM_THE_ROWS = ("inferred_minor_loss_laminar", "inferred_minor_loss_turbulent")
_AS_GOOD_AS_FREE = 30.0
_NOT_ARRAYS = ("errors", "gauge_noise", "relative_noise", "autocorrelation_time", "variables")


@dataclass(frozen=True)
class Points:
    """A point is one row or, for long input, half of a narrow bin of rows (see ``moments``).

    x and y are ln Re and ln f, or ln(8V/D) and ln τw on a flow curve. For a piece, y is ln(coefficient + datum).
    """

    x: Array
    y: Array
    count: Array
    spread: Array
    """The variance of the rows about the point, which no curve can explain."""
    centre: Array
    """The mean x of the bin, by which both its points fall inside or outside a range together."""
    lowest: Array
    highest: Array
    """The extremes of y among the rows, moved along the usual slope to this x."""
    random: Array
    """Stated variances of one row: columns xx, xy and yy."""
    scatter: Array
    """The same from replicates."""
    shift_x: Array
    shift_y: Array
    """One column for each systematic error in ``errors``."""
    relative_roughness: Array
    poiseuille: Array
    wall_shear: Array
    """For a piece, the change of its drop that would move y by 1."""
    slenderness: Array
    """L / D."""
    place: Array
    """It rises with the order of the rows."""
    coarseness: Array
    """The relative uncertainty that the way of reading the flow suggests, or 0."""
    errors: tuple[tuple[str, str], ...]
    """(quantity, pipe) of each systematic error; the pipe is '' for one that all pipes share."""
    weights: Array | None = None
    """Set by ``weighting``: 1/σ² of each point, or in proportion to that where no uncertainty is stated."""

    gauge_noise: float = 0.0
    """An absolute noise that the scatter reveals, in Pa of wall shear."""
    relative_noise: float = 0.0
    """The scatter that is left beside that."""
    autocorrelation_time: float = 0.0
    """In a log, how many consecutive rows are worth one independent row. Zero where the rows are no log."""
    variables: Mapping[str, Array] = field(default_factory=dict)
    """The declared variables, and any other column that a formula or a law uses."""

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def n(self) -> int:
        return round(float(self.count.sum()))

    @cached_property
    def settings(self) -> int:
        """How many values of x differ by more than 2 %."""
        return len(np.unique(np.round(self.x / 0.02)))

    @cached_property
    def span(self) -> float:
        """The largest x over the smallest, as a ratio of the quantity itself."""
        return float(np.exp(np.ptp(self.x))) if len(self) else 1.0

    @cached_property
    def stated(self) -> bool:
        return bool(len(self) and np.all(self.random[:, 0] + self.random[:, 2] > 0))

    @property
    def weight(self) -> Array:
        return self.count if self.weights is None else self.weights

    @cached_property
    def varied(self) -> dict[str, Array]:
        """The variables that the experiment varied: not those that are constant, or that follow from the flow."""
        return {
            name: values
            for name, values in self.variables.items()
            if name not in schema.FOLLOWING_THE_FLOW and np.isfinite(values).all() and varies(values)
        }

    @cached_property
    def levels(self) -> dict[str, Integers]:
        """By the name of a variable that has levels, each point's."""
        return groupings(levels_of(self.varied, self.n), self.n)

    @cached_property
    def _freed(self) -> Array:
        """A minor loss that these very rows gave is no outside knowledge, so a fit must find it again for itself."""
        return np.array([_AS_GOOD_AS_FREE if name in _FROM_THE_ROWS else 1.0 for name, _ in self.errors])

    def errors_about(self, slope: Values, to_fit: bool = True) -> Array:
        """How far each systematic error moves each point across a curve of this slope."""
        errors = np.asarray(self.shift_y - np.reshape(slope, (-1, 1)) * self.shift_x)
        return errors * self._freed if to_fit else errors

    def weighted_errors(self, slope: Values) -> Errors:
        """For a linear fit in logarithms."""
        root_weights = np.sqrt(self.weight)[:, None]
        return Errors(
            rows=self.n,
            shared=self.errors_about(slope) * root_weights,
            scale=float(root_weights.mean()),
            stated=self.stated,
            within_bins=float(self.weight @ self.spread),
            autocorrelation_time=self.autocorrelation_time,
            levels=tuple(indicators(level) * root_weights for level in self.levels.values()),
        )

    def table(self, abscissa: str, scale: float, absolute: bool) -> Table:
        """For the fitting core, with the response times ``scale``.

        With no stated uncertainty, ``absolute`` residuals all weigh the same.
        """
        response, weights = scale * np.exp(self.y), self.weight
        if absolute:
            response = response * np.exp(self.spread / 2)  # the mean of a bin, from the mean of its logarithms
            weights = self.weight / response**2 if self.stated else self.count / scale**2
        return Table(
            inputs={abscissa: np.exp(self.x), **self.variables},
            response=response,
            weights=weights,
            logarithmic=not absolute,
            stated=self.stated,
            shared_errors=SharedErrors(self.shift_y * self._freed, self.shift_x * self._freed) if self.errors else None,
            bins=Bins(self.count, self.spread),
            autocorrelation_time=self.autocorrelation_time,
            set_variables=tuple(self.varied),
        )

    def owning(self, quantities: Sequence[str], group: str) -> "Points":
        """With the errors of these quantities as the group's own, so that they do not cancel against another's."""
        errors = tuple((name, f"{group} {pipe}" if name in quantities else pipe) for name, pipe in self.errors)
        return replace(self, errors=errors)

    def with_errors(self, names: Sequence[tuple[str, str]], shifts: Array) -> "Points":
        """Further systematic errors, each a column of shifts in y."""
        shift_x, shift_y = np.hstack((self.shift_x, 0 * shifts)), np.hstack((self.shift_y, shifts))
        return replace(self, errors=(*self.errors, *names), shift_x=shift_x, shift_y=shift_y)

    def mean(self, values: Values) -> float:
        return float((values * self.count).sum() / self.count.sum())

    def take(self, rows: Any) -> "Points":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        arrays = {item.name: getattr(self, item.name) for item in fields(self)}
        taken = {name: value[rows] for name, value in arrays.items() if isinstance(value, np.ndarray)}
        return replace(self, variables={name: values[rows] for name, values in self.variables.items()}, **taken)


def join(parts: Sequence[Points]) -> Points:
    """The points of several parts. Errors of the same name become one."""
    if len(parts) == 1:
        return parts[0]
    errors = tuple(dict.fromkeys(error for part in parts for error in part.errors))
    position = {error: index for index, error in enumerate(errors)}

    def widened(part: Points, name: str) -> Array:
        if not name.startswith("shift_"):
            return np.asarray(part.weight if name == "weights" else getattr(part, name))
        wide = np.zeros((len(part), len(errors)))
        wide[:, [position[error] for error in part.errors]] = getattr(part, name)
        return wide

    names = [item.name for item in fields(Points) if item.name not in _NOT_ARRAYS]
    arrays: dict[str, Any] = {name: np.concatenate([widened(part, name) for part in parts]) for name in names}
    common = [name for name in parts[0].variables if all(name in part.variables for part in parts)]
    return Points(
        errors=errors,
        autocorrelation_time=max(part.autocorrelation_time for part in parts),
        variables={name: np.concatenate([part.variables[name] for part in parts]) for name in common},
        **arrays,
    )


def rows_named(rows: str, points: Mapping[str, Points]) -> Points:
    """Those of one kind, or with 'all' or 'any' those of every regime."""
    if rows in points:
        return points[rows]
    regimes = [points[kind] for kind in ("laminar", "transitional", "turbulent") if len(points[kind])]
    return join(regimes) if regimes else no_points()


def no_points() -> Points:
    return bare_points(np.zeros(0), np.zeros(0))


def bare_points(x: Array, y: Array) -> Points:
    """Single rows of which nothing else is known."""
    widths = {"random": (3,), "scatter": (3,), "shift_x": (0,), "shift_y": (0,)}
    names = (item.name for item in fields(Points) if item.name not in _NOT_ARRAYS)
    arrays: dict[str, Any] = {name: np.zeros((len(x), *widths.get(name, ()))) for name in names}
    arrays |= {"x": x, "y": y, "count": np.ones(len(x)), "weights": np.ones(len(x))}
    return Points(errors=(), **arrays)
