"""The measurements that are fitted, with what is known of their errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array, Integers, Mask
from fitting.statistics.levels import groupings, levels_of


@dataclass(frozen=True)
class SharedErrors:
    """Stated errors that rows share. Each column has the relative shift of every row for one standard uncertainty."""

    of_response: Array
    of_abscissa: Array

    def take(self, entries: Mask | Integers) -> "SharedErrors":
        return SharedErrors(self.of_response[entries], self.of_abscissa[entries])


@dataclass(frozen=True)
class Bins:
    """For long input, where each entry of the table stands for several rows."""

    count: Array
    relative_variance: Array
    """Of the rows about their entry."""


@dataclass(frozen=True)
class Table:
    inputs: Mapping[str, Array]
    """The independent variables. The first is the abscissa."""
    response: Array
    weights: Array
    """1/σ² of each residual if ``stated``, and otherwise in proportion to that."""
    logarithmic: bool = False
    """Whether the residuals are those of the response's logarithm."""
    stated: bool = False
    errors_of_some_rows: SharedErrors | None = None
    """Those that differ among the rows, as among pipes. The fit weighs the rows by them."""
    errors_of_all_rows: SharedErrors | None = None
    """Those that all rows share. They widen the intervals and may excuse a lack of fit, but move no coefficient."""
    bins: Bins | None = None
    autocorrelation_time: float = 0.0
    """Of a time series, in rows."""
    set_variables: tuple[str, ...] = ()
    """The inputs that the experiment set. Where one has a few levels, the rows of each level share an error."""

    @property
    def abscissa(self) -> Array:
        return next(iter(self.inputs.values()))

    @property
    def variables(self) -> dict[str, Array]:
        return {name: self.inputs[name] for name in self.set_variables}

    @cached_property
    def count(self) -> Array:
        """The rows behind each entry."""
        return self.bins.count if self.bins else np.ones(len(self.response))

    @cached_property
    def rows(self) -> int:
        return round(float(self.count.sum()))

    @cached_property
    def root_weights(self) -> Array:
        return np.sqrt(self.weights)

    @cached_property
    def per_relative_error(self) -> Array:
        """The weighted residual that each entry would have if it were off by a share of 1."""
        return self.root_weights if self.logarithmic else self.root_weights * np.abs(self.response)

    @cached_property
    def scale(self) -> float:
        """A typical weighted response."""
        return float(self.per_relative_error.mean())

    @cached_property
    def squares_within_bins(self) -> float:
        return float(self.per_relative_error**2 @ self.bins.relative_variance) if self.bins else 0.0

    @cached_property
    def levels(self) -> dict[str, Integers]:
        """By the name of a variable, each entry's level."""
        return groupings(levels_of(self.variables, self.rows), self.rows)

    def take(self, entries: Mask | Integers) -> "Table":
        shared, common, bins = self.errors_of_some_rows, self.errors_of_all_rows, self.bins
        return replace(
            self,
            inputs={name: values[entries] for name, values in self.inputs.items()},
            response=self.response[entries],
            weights=self.weights[entries],
            errors_of_some_rows=shared and shared.take(entries),
            errors_of_all_rows=common and common.take(entries),
            bins=bins and Bins(bins.count[entries], bins.relative_variance[entries]),
        )
