"""Which taps lie on one straight line: those in the entrance region, or beyond a step, do not."""

from collections.abc import Iterator

import numpy as np

from fitting.physics.arrays import Array, Mask
from fitting.statistics.lines import fit_lines
from fitting.storage.provenance import TapChoice

_STRAIGHT, _DEVELOPED = 0.006, 0.002
"""As shares of the drop. A tap's own shape is worth a little, so only the first is held to the finer limit."""
_SURE_ALONE = 0.02
_SIGMAS = 3.5


def choose_taps(source: int, places: Array, readings: Array, predicted_entrance: float | None) -> TapChoice:
    """The longest run of taps that is straight, perhaps with one tap missing, less any that still develop."""
    filled = np.isfinite(readings).any(axis=0) | (not len(readings))
    if filled.sum() < 2:
        return TapChoice(source, tuple(places.tolist()), ("",) * len(places), (), predicted_entrance)
    own, readings = places[filled], readings[np.isfinite(readings[:, filled]).all(axis=1)][:, filled]
    used, profile, reasons = np.ones(len(own), bool), np.zeros(len(places)), np.full(len(places), "blank", object)
    if len(own) > 2 and len(readings):
        used = _beside_a_step(own, readings)
        used = _longest_straight(own, readings) if used.all() else used
        while used.sum() > 3 and _still_develops(own, readings, used):
            used[np.argmax(used)] = False
        share, error = _profile(own, readings, used)
        profile[filled] = np.where(used & (np.abs(share) < _SIGMAS * error), 0.0, share)
    reasons[filled] = _reasons(own, used, profile[filled])
    return TapChoice(source, tuple(places.tolist()), tuple(reasons), tuple(profile.tolist()), predicted_entrance)


def step_shares(choice: TapChoice, readings: Array) -> Array:
    """Each row's step, as a share of its drop over the taps in use."""
    places, used, beyond = np.array(choice.places), np.array(choice.used), np.array(choice.left_out) == "step"
    lines = fit_lines(places[used], readings[:, used])
    excess = (readings - lines(places))[:, beyond] * np.sign(places[used].mean() - places[beyond])
    with np.errstate(all="ignore"):
        return np.asarray(excess.mean(axis=1) / (-lines.slope * np.ptp(places[used])))


def _beside_a_step(places: Array, readings: Array) -> Mask:
    """The longer side, where two parallel lines fit far better than one. Else all."""
    everything = np.ones(len(places), bool)
    share, error = _profile(places, readings, everything)
    if np.all(np.abs(share) <= np.maximum(_DEVELOPED, _SIGMAS * error)):
        return everything
    for split in range(2, len(places) - 1):
        before = np.arange(len(places)) < split
        design = np.column_stack((everything, places, before))
        solution = np.linalg.lstsq(design, share)[0]
        left = np.abs(share - design @ solution)
        if solution[2] > _STRAIGHT and left.max() < 0.2 * np.abs(share).max():
            return before if before.sum() > len(places) / 2 else ~before
    return everything


def _profile(places: Array, readings: Array, used: Mask) -> tuple[Array, Array]:
    """Each tap's excess over the line through those used, as a share of their drop, and its standard error.

    It is the part of the excess that grows with the drop, so that a gauge's zero error does not count.
    """
    lines = fit_lines(places[used], readings[:, used])
    excess, drop = readings - lines(places), -lines.slope * np.ptp(places[used])
    with np.errstate(all="ignore"):
        if len(drop) < 3:
            return drop @ excess / (drop @ drop), np.full(len(places), _SURE_ALONE / _SIGMAS)
        has_zero = len(drop) >= 6 and np.abs(drop).max() > 4 * np.abs(drop).min()
        if has_zero:
            excess, drop = excess - excess.mean(axis=0), drop - drop.mean()
        share = drop @ excess / (drop @ drop)
        misses, leverage = excess - np.outer(drop, share), drop**2 / (drop @ drop)
        robust = np.sqrt(drop**2 / (1 - 0.9 * leverage) @ misses**2) / (drop @ drop)
        pooled = np.sqrt(np.mean(robust[used] ** 2)) if used.sum() > 2 else 0.0
        return share, np.maximum(robust, pooled) * (1 + 1 / len(drop))


def _candidates(count: int) -> Iterator[Mask]:
    for start in range(count):
        for stop in range(start + 3, count + 1):
            run = (np.arange(count) >= start) & (np.arange(count) < stop)
            yield run
            yield from (run & (np.arange(count) != gap) for gap in range(start + 1, stop - 1) if stop - start > 4)


def _longest_straight(places: Array, readings: Array) -> Mask:
    """Where none is, three taps lose a first one that is high, and more taps are all used."""
    for size in range(len(places), 2, -1):
        straight = []
        for used in (each for each in _candidates(len(places)) if each.sum() == size):
            share, error = (values[used] for values in _profile(places, readings, used))
            if np.all(np.abs(share) <= np.maximum(_STRAIGHT, _SIGMAS * error)):
                straight.append((np.ptp(np.flatnonzero(used)), float(np.abs(share).max()), used))
        if straight:
            return min(straight, key=lambda item: item[:2])[2]
    used = np.ones(len(places), bool)
    used[0] = len(places) > 3 or not _still_develops(places, readings, used, 10 * _STRAIGHT)
    return used


def _still_develops(places: Array, readings: Array, used: Mask, limit: float = _DEVELOPED) -> bool:
    first = int(np.argmax(used))
    share, error = _profile(places, readings, used & (np.arange(len(used)) != first))
    return bool(share[first] > max(limit, _SIGMAS * error[first]))


def _reasons(places: Array, used: Mask, profile: Array) -> tuple[str, ...]:
    """An entrance's excess dies away along the pipe. That of a step stays."""
    first, last = np.flatnonzero(used)[[0, -1]]
    before = profile[:first]
    dies_away = len(before) > 0 and before[0] > 0 and (len(before) == 1 or before[-1] < 0.75 * before[0])
    upstream = "entrance" if dies_away else "step" if np.all(before > 0) else "off_line"
    return tuple(
        "" if used[at] else upstream if at < first else "step" if at > last and profile[at] < 0 else "off_line"
        for at in range(len(places))
    )
