"""Profile-likelihood intervals, which stay honest where the model is far from linear in its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fitting.physics.arrays import Array
from fitting.regression.problem import Problem
from fitting.statistics.least_squares import Noise
from fitting.storage.results import Interval

EXPONENT_LIMIT = 4.0
"""c is profiled from −4 to 4; an interval that reaches that far is open."""


@dataclass(frozen=True)
class ExponentProfile:
    """a + b Re^c at each of a row of c. There the model is linear in a and b, so nothing needs to be searched for."""

    c: Array
    squares: Array
    best: dict[str, Array]
    spread: dict[str, Array]
    """The standard errors of a and b at fixed c, per unit σ."""


def profile_exponent(problem: Problem, exponents: Array, about: Array, noise: Noise | None = None) -> ExponentProfile:
    """``about`` is a curve close to the answer, around which the logarithm of the model is linearised."""
    exponents = np.where(exponents == 0, 1e-9, exponents)
    middle = float(problem.points.x.mean())
    if problem.absolute:
        scale, target = problem.root, problem.root * problem.measured
    else:
        scale, target = problem.root / about, problem.root * (1 + problem.points.y - np.log(about))
    # (Re^c − 1)/c spans the same curves as Re^c, and stays apart from the constant as c passes through zero.
    columns = np.column_stack(
        (target, scale, scale[:, None] * np.expm1(np.outer(problem.points.x - middle, exponents)) / exponents)
    )
    columns = noise.whiten(columns) if noise else columns
    target, constant, powers = columns[:, 0], columns[:, 1], columns[:, 2:]
    norm = constant @ constant
    overlap, level = constant @ powers / norm, constant @ target / norm
    powers, target = powers - np.outer(constant, overlap), target - level * constant
    power_norm = np.sum(powers**2, axis=0)
    gain = target @ powers / power_norm
    to_a, to_b = overlap + 1 / exponents, np.exp(-exponents * middle) / exponents
    return ExponentProfile(
        exponents,
        np.sum((target[:, None] - gain * powers) ** 2, axis=0),
        {"a": level - gain * to_a, "b": gain * to_b},
        {"a": np.sqrt(1 / norm + to_a**2 / power_norm), "b": np.abs(to_b) / np.sqrt(power_norm)},
    )


def offset_power_start(problem: Problem, noise: Noise | None = None) -> dict[str, float]:
    """The best point of the profile over c, found on ever finer grids."""
    low, high = problem.limits("c")
    low, high = (
        (problem.fixed["c"],) * 2
        if "c" in problem.fixed
        else (max(low, min(-EXPONENT_LIMIT, high - 1)), min(high, max(EXPONENT_LIMIT, low + 1)))
    )
    about = problem.measured
    for size in (80, 20, 20, 20):
        with np.errstate(all="ignore"):
            profile = profile_exponent(problem, np.linspace(low, high, size), about, noise)
        best = int(np.argmin(np.nan_to_num(profile.squares, nan=np.inf)))
        values = {"a": float(profile.best["a"][best]), "b": float(profile.best["b"][best]), "c": float(profile.c[best])}
        low, high = profile.c[max(best - 2, 0)], profile.c[min(best + 2, size - 1)]
        curve = problem.model(problem.x, values)
        about = curve if np.all(curve > 0) else about
    return values


def offset_power_intervals(
    problem: Problem, values: Mapping[str, float], noise: Noise, error_of_c: float, quantiles: Mapping[str, float]
) -> dict[str, Interval]:
    """Each parameter's extremes over all (a, b, c) whose sum of squares is within (t σ)² of the least."""
    steps = np.concatenate((np.linspace(0, 4, 41)[1:], 4 * 1.25 ** np.arange(1, 25))) * min(
        error_of_c * quantiles["c"] / 2, 1.0
    )
    exponents = np.concatenate(
        (values["c"] - steps, [values["c"]], values["c"] + steps, np.linspace(-EXPONENT_LIMIT, EXPONENT_LIMIT, 40))
    )
    low, high = problem.limits("c")
    exponents = np.unique(
        np.clip(exponents, max(low, min(-EXPONENT_LIMIT, values["c"])), min(high, max(EXPONENT_LIMIT, values["c"])))
    )
    with np.errstate(all="ignore"):
        profile = profile_exponent(problem, exponents, problem.model(problem.x, values), noise)
    rise = np.sqrt(np.maximum(profile.squares - np.nanmin(profile.squares), 0)) / noise.sigma

    inside = np.flatnonzero(rise <= quantiles["c"])
    ends: list[float | None] = []
    for index, beyond, limit in ((inside[0], inside[0] - 1, low), (inside[-1], inside[-1] + 1, high)):
        if 0 <= beyond < len(rise):
            ends.append(float(np.interp(quantiles["c"], rise[[index, beyond]], profile.c[[index, beyond]])))
        else:
            ends.append(limit if exponents[index] == limit else None)
    intervals: dict[str, Interval] = {"c": tuple(ends)}

    # The extremes of a and b lie just inside the ends of c's interval, so a grid that crowds there finds them.
    first, last = (profile.c[index] if end is None else end for index, end in zip((0, -1), ends, strict=True))
    crowded = (first + last) / 2 + (last - first) / 2 * np.cos(np.linspace(0, np.pi, 80))
    with np.errstate(all="ignore"):
        profile = profile_exponent(problem, np.union1d(exponents, crowded), problem.model(problem.x, values), noise)
    rise = np.sqrt(np.maximum(profile.squares - np.nanmin(profile.squares), 0)) / noise.sigma
    for name in ("a", "b"):
        rows = rise <= quantiles[name]
        reach = noise.sigma * profile.spread[name][rows] * np.sqrt(quantiles[name] ** 2 - rise[rows] ** 2)
        extremes = float(np.min(profile.best[name][rows] - reach)), float(np.max(profile.best[name][rows] + reach))
        crosses_zero = profile.c[rows].min() < 0 < profile.c[rows].max()  # there a and b run off to ±∞
        at_open_end = [index for index, end in ((0, ends[0]), (-1, ends[1])) if end is None and rows[index]]
        runs_off = {int(profile.best[name][index] > values[name]) for index in at_open_end}
        if at_open_end and abs(values["c"]) >= EXPONENT_LIMIT * 0.99:
            runs_off = {0, 1}
        intervals[name] = tuple(None if crosses_zero or side in runs_off else extremes[side] for side in (0, 1))
    return intervals


def profile_interval(
    problem: Problem, values: Mapping[str, float], name: str, noise: Noise, error: float, quantile: float
) -> Interval:
    """One parameter's interval, with the others fitted anew at each trial value. It ends at a bound that it reaches."""
    from scipy.optimize import brentq

    least = problem.squares(values, noise)

    def excess(trial: float) -> float:
        held = replace(problem, fixed={**problem.fixed, name: trial})
        found = held.solve(values, noise) if held.free else {**values, name: trial}
        return min(math.sqrt(max(problem.squares(found, noise) - least, 0)) / noise.sigma, 1e6) - quantile

    ends: list[float | None] = []
    for sign, limit in zip((-1, 1), problem.limits(name), strict=True):
        near, end = values[name], None
        for factor in (1.5, 4, 16, 100):
            far = values[name] + sign * factor * quantile * error
            if reaches := sign * (far - limit) >= 0:
                far = limit + 1e-6 * (values[name] - limit)
            if far != near and excess(far) > 0:
                end = float(brentq(excess, near, far, xtol=1e-3 * error))
                break
            if reaches:
                end = limit
                break
            near = far
        ends.append(end)
    return tuple(ends)
