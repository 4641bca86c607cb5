"""Which taps lie on one straight line. Those in the entrance region, or beyond a step, do not, and are not used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fitting.evaluation.corrections.correction import Correction, Estimates
from fitting.evaluation.parts import Part
from fitting.evaluation.survey import Survey
from fitting.evaluation.taps import evenly_falling
from fitting.physics.arrays import Array, Mask
from fitting.physics.flow import TRANSITIONAL
from fitting.rig.setup import Setup
from fitting.statistics.lines import fit_lines
from fitting.storage.provenance import TapChoice

_STRAIGHT, _DEVELOPED = 0.006, 0.002
"""As shares of the drop. A tap's own shape is worth a little, so only the first is held to the finer limit."""
_SURE_ALONE = 0.02
"""The share of the drop by which a tap must be off, where the rows are too few to show their noise."""
_SIGMAS = 3.5


@dataclass(frozen=True)
class Taps(Correction):
    choice: TapChoice

    def amend_setup(self, setup: Setup) -> Setup:
        return replace(setup, tap_choice=self.choice)


def _keys_of(part: Part) -> tuple[int, ...]:
    """The same taps serve all rows of a table."""
    return (part.source,) if part.setup.taps else ()


def estimate(survey: Survey) -> Estimates | None:
    """Choose the taps of each table that has several."""
    choices = {index: Taps(_choice_in(survey, index)) for index in survey.tables if survey.plan.sources[index].taps}
    return Estimates(choices, _keys_of) if choices else None


def _choice_in(survey: Survey, source: int) -> TapChoice:
    places, reduced = np.array(survey.plan.sources[source].taps), survey.reduced
    first_form, last_form, entrances = [np.zeros((0, len(places)))], [np.zeros((0, len(places)))], [np.zeros(0)]
    for rows, positions in survey.parts:
        if source in _keys_of(rows.part):
            is_usable, forms = (
                reduced.is_usable[positions],
                evenly_falling(rows.reduction.readings, rows.reduction.line),
            )
            first_form.append(forms[0][is_usable])
            last_form.append(forms[-1][is_usable])
            is_settled = is_usable & (reduced.array("regime")[positions] != TRANSITIONAL)
            entrances.append(reduced.array("entrance_length")[positions[is_settled]])
    longest = float(np.fmax.reduce(np.concatenate(entrances), initial=np.nan))
    forms = [np.concatenate(first_form), np.concatenate(last_form)]
    if np.array_equal(forms[0], forms[1], equal_nan=True):
        forms.pop()
    choices = [_choose(source, places, readings, longest if longest > 0 else None) for readings in forms]
    return max(choices, key=lambda choice: sum(choice.used))


def _choose(source: int, all_places: Array, readings: Array, predicted_entrance: float | None) -> TapChoice:
    """Take the longest run of taps that is straight, perhaps with one tap missing, less any that still develop."""
    is_read = np.isfinite(readings).any(axis=0) | (not len(readings))
    if is_read.sum() < 2:
        return TapChoice(source, tuple(all_places.tolist()), ("",) * len(all_places), (), predicted_entrance)
    places, readings = all_places[is_read], readings[:, is_read]
    readings = readings[np.isfinite(readings).all(axis=1)]

    used, profile = np.ones(len(places), bool), np.zeros(len(all_places))
    if len(places) > 2 and len(readings):
        used = _beside_a_step(places, readings)
        if used.all():
            used = _longest_straight(places, readings)
        while used.sum() > 3 and _still_develops(places, readings, used):
            used[np.argmax(used)] = False
        share, error = _profile(places, readings, used)
        profile[is_read] = np.where(used & (np.abs(share) < _SIGMAS * error), 0.0, share)
    reasons = np.full(len(all_places), "blank", object)
    reasons[is_read] = _reasons(used, profile[is_read])
    return TapChoice(source, tuple(all_places.tolist()), tuple(reasons), tuple(profile.tolist()), predicted_entrance)


def step_shares(choice: TapChoice, readings: Array) -> Array:
    """Return each row's step, as a share of its drop over the taps in use."""
    places, used, beyond = np.array(choice.places), np.array(choice.used), np.array(choice.left_out) == "step"
    lines = fit_lines(places[used], readings[:, used])
    excess = (readings - lines(places))[:, beyond] * np.sign(places[used].mean() - places[beyond])
    with np.errstate(all="ignore"):
        return np.asarray(excess.mean(axis=1) / (-lines.slope * np.ptp(places[used])))


def _beside_a_step(places: Array, readings: Array) -> Mask:
    """Return the taps on the longer side of a step, where two parallel lines fit far better than one. Else all."""
    every_tap = np.ones(len(places), bool)
    share, error = _profile(places, readings, every_tap)
    if np.all(np.abs(share) <= np.maximum(_DEVELOPED, _SIGMAS * error)):
        return every_tap
    for first_beyond in range(2, len(places) - 1):
        is_before = np.arange(len(places)) < first_beyond
        design = np.column_stack((every_tap, places, is_before))
        solution = np.linalg.lstsq(design, share)[0]
        step, misses = solution[2], np.abs(share - design @ solution)
        if step > _STRAIGHT and misses.max() < 0.2 * np.abs(share).max():
            return is_before if is_before.sum() > len(places) / 2 else ~is_before
    return every_tap


def _profile(places: Array, readings: Array, used: Mask) -> tuple[Array, Array]:
    """Return each tap's excess over the line through those used, as a share of their drop, and its standard error.

    It is the part of the excess that grows with the drop, so that a gauge's zero error does not count.
    """
    lines = fit_lines(places[used], readings[:, used])
    excess, drop = readings - lines(places), -lines.slope * np.ptp(places[used])
    with np.errstate(all="ignore"):
        if len(drop) < 3:
            return drop @ excess / (drop @ drop), np.full(len(places), _SURE_ALONE / _SIGMAS)
        can_show_a_zero_error = len(drop) >= 6 and np.abs(drop).max() > 4 * np.abs(drop).min()
        if can_show_a_zero_error:
            excess, drop = excess - excess.mean(axis=0), drop - drop.mean()
        share = drop @ excess / (drop @ drop)
        misses, leverage = excess - np.outer(drop, share), drop**2 / (drop @ drop)
        error = np.sqrt(drop**2 / (1 - 0.9 * leverage) @ misses**2) / (drop @ drop)  # allows for uneven noise
        pooled = np.sqrt(np.mean(error[used] ** 2)) if used.sum() > 2 else 0.0
        return share, np.maximum(error, pooled) * (1 + 1 / len(drop))


def _runs_of_taps(count: int) -> Iterator[Mask]:
    """Yield each run of three or more neighbours, and each run of five or more with an inner tap missing."""
    taps = np.arange(count)
    for start in range(count):
        for stop in range(start + 3, count + 1):
            run = (taps >= start) & (taps < stop)
            yield run
            if stop - start > 4:
                yield from (run & (taps != gap) for gap in range(start + 1, stop - 1))


def _longest_straight(places: Array, readings: Array) -> Mask:
    """Return the longest run that is straight. If none is, all are used, but for a high first one of three."""
    for size in range(len(places), 2, -1):
        straight = []
        for used in (run for run in _runs_of_taps(len(places)) if run.sum() == size):
            share, error = (values[used] for values in _profile(places, readings, used))
            if np.all(np.abs(share) <= np.maximum(_STRAIGHT, _SIGMAS * error)):
                straight.append((np.ptp(np.flatnonzero(used)), float(np.abs(share).max()), used))
        if straight:
            return min(straight, key=lambda candidate: candidate[:2])[2]  # with no gap, and then the straightest
    used = np.ones(len(places), bool)
    used[0] = len(places) > 3 or not _still_develops(places, readings, used, 10 * _STRAIGHT)
    return used


def _still_develops(places: Array, readings: Array, used: Mask, limit: float = _DEVELOPED) -> bool:
    """Tell whether the first tap in use lies above the line through the others."""
    first = int(np.argmax(used))
    share, error = _profile(places, readings, used & (np.arange(len(used)) != first))
    return bool(share[first] > max(limit, _SIGMAS * error[first]))


def _reasons(used: Mask, profile: Array) -> Array:
    """Return why each tap is left out. An entrance's excess dies away along the pipe, and that of a step stays."""
    first, last = np.flatnonzero(used)[[0, -1]]
    reasons = np.where(used, "", "off_line").astype(object)
    upstream = profile[:first]
    if first and upstream[0] > 0 and (first == 1 or upstream[-1] < 0.75 * upstream[0]):
        reasons[:first] = "entrance"
    elif np.all(upstream > 0):
        reasons[:first] = "step"
    reasons[(np.arange(len(used)) > last) & (profile < 0)] = "step"
    return reasons
