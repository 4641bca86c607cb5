"""Quantiles and tails from SciPy, which is imported at first use: a long file can be read meanwhile."""

from typing import Any

from fitting.physics.arrays import Values


def _special() -> Any:
    import scipy.special

    return scipy.special


def t_quantile(dof: Values, probability: float = 0.975) -> Values:
    """Student's t; by default that of a 95 % interval."""
    return _special().stdtrit(dof, probability)


def f_tail(above: Values, below: Values, ratio: Values) -> Values:
    """The chance of so high a ratio of two variances with these degrees of freedom."""
    return _special().fdtrc(above, below, ratio)


def chi_square_tail(dof: Values, total: Values) -> Values:
    """The chance of so high a sum of squares."""
    return _special().chdtrc(dof, total)
