"""Finding the steady stretches of a time series, and the uncertainty of their means."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.physics.arrays import Array, Mask

_CHANGE_SIGMAS = 4.5
_SPIKE_SIGMAS = 7.0
_MOST_MEMORY = 30.0
_SPLIT_GAIN = 30.0
"""The χ² that a second straight line must gain. It is high because the best of all split points is taken."""

Stretch = tuple[int, int]


def error_of_mean(series: Array) -> float:
    """Return the standard error of a correlated mean, by Geyer's initial positive sequence (Stat. Sci. 7, 1992)."""
    count = len(series)
    spectrum = np.fft.rfft(series - series.mean(), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2] / count
    pairs = covariance[0::2] + covariance[1::2]
    lags = int(np.argmax(pairs <= 0)) if np.any(pairs <= 0) else len(pairs)
    long_run = max(2 * pairs[:lags].sum() - covariance[0], covariance[0])
    return math.sqrt(long_run / max(count - 4 * lags + 1, count / 4))  # subtracting the mean has shrunk every lag


def far_from_level(values: Array) -> Mask:
    """Find dropouts and spikes in a steady stretch. A last digit's flicker, which may be all its noise, is neither."""
    known = values[np.isfinite(values)]
    if not len(known):
        return np.zeros(len(values), bool)
    level = float(np.median(known))
    spread = 1.4826 * float(np.median(np.abs(known - level)))
    steps = np.diff(np.unique(known))
    flicker = min(2.5 * float(steps.min()), 0.02 * abs(level) or np.inf) if len(steps) else 0.0
    return np.asarray(np.abs(values - level) > max(_SPIKE_SIGMAS * spread, 0.005 * abs(level), flicker))


def despiked(values: Array, window: int) -> Array:
    """Put the running median in place of short, large excursions, so that they do not break a plateau in two."""
    from scipy.ndimage import median_filter

    level = median_filter(values, 2 * min(window, 100) + 1, mode="nearest")
    noise = 1.4826 * _running_median(np.abs(values - level), 4 * window)
    return np.where(np.abs(values - level) > np.maximum(_SPIKE_SIGMAS * noise, 0.02 * np.abs(level)), level, values)


@dataclass(frozen=True)
class _Signal:
    values: Array
    long_run: Array
    """At each sample, n times the variance of a mean of n."""
    calm: Mask
    tolerance: float

    @classmethod
    def of(cls, values: Array, window: int, tolerance: float) -> "_Signal":
        """Compare the means just before and just after each sample with what the noise alone would give."""
        from scipy.ndimage import uniform_filter1d

        padded = np.concatenate(([0.0], np.cumsum(np.pad(values - values[0], window, "reflect"))))
        means = (padded[window:] - padded[:-window]) / window
        change = means[window:][: len(values)] - means[: len(values)]
        jitter = np.abs(np.diff(values, 2, prepend=values[1], append=values[-2]))
        local = _running_median(uniform_filter1d(jitter, 5), 4 * window) + 1e-5 * np.abs(values) + 1e-300
        noise = local * np.quantile(np.abs(change) / local, 0.4) / 0.524
        calm = np.abs(change) <= _CHANGE_SIGMAS * noise + tolerance / 10 * np.abs(values)
        return cls(values, noise**2 * window / 2, calm, tolerance)

    def with_memory(self, runs: list[Stretch]) -> "_Signal":
        """Allow for noise that remembers further back than the window, which shows only over whole calm runs."""
        ratios = []
        for start, stop in sorted(runs, key=lambda run: run[0] - run[1])[: max(len(runs) // 2, 3)]:
            time = np.linspace(-1, 1, stop - start)
            part = self.values[start:stop] - self.values[start:stop].mean()
            error = error_of_mean(part - time * (time @ part) / (time @ time))
            ratios.append((error / max(self.level((start, stop))[1], 1e-150)) ** 2)
        return replace(self, long_run=self.long_run * float(np.clip(np.median(ratios or [1.0]), 1, _MOST_MEMORY)))

    def level(self, stretch: Stretch) -> tuple[float, float]:
        """Return the mean over a stretch, and its standard error."""
        part = slice(*stretch)
        return float(self.values[part].mean()), math.sqrt(self.long_run[part].mean() / (stretch[1] - stretch[0]))

    def slope(self, stretch: Stretch) -> float:
        time = np.arange(*stretch) - (sum(stretch) - 1) / 2
        return float(time @ self.values[slice(*stretch)] / (time @ time))

    def judge(self, stretch: Stretch) -> tuple[bool, int | None]:
        """Return whether a stretch is flat and, where it is not one straight line, the place to split it."""
        level, error = self.level(stretch)
        values = self.values[slice(*stretch)] - level
        count = len(values)
        drift = abs(self.slope(stretch)) * count
        allowed = self.tolerance * abs(level)
        gain = _line_gain(values)[:-1] + _line_gain(values[::-1])[-2::-1] - _line_gain(values)[-1]
        best = int(np.argmax(gain))
        if gain[best] > max(_SPLIT_GAIN * error**2 * count, count * (allowed / 10) ** 2):
            return False, stretch[0] + best + 1
        return drift <= max(allowed, _CHANGE_SIGMAS * math.sqrt(12) * error), None

    def alike(self, one: Stretch, other: Stretch) -> bool:
        (first, first_error), (second, second_error) = self.level(one), self.level(other)
        return abs(first - second) <= max(self.tolerance / 2 * abs(first), 3 * math.hypot(first_error, second_error))

    @cached_property
    def leaves_tolerance(self) -> bool:
        """Tell whether it changes by more than the tolerance over the whole log."""
        return bool(np.ptp(self.values) > self.tolerance * np.abs(self.values).max())

    def is_on_a_ramp(self, stretch: Stretch) -> bool:
        """Tell whether this is a short piece of a slow ramp: its drift is within tolerance, but goes on both ways."""
        start, stop = stretch
        length = stop - start
        if start < length or stop + length > len(self.values):
            return False
        if not self.leaves_tolerance:
            return False  # it is held constant, and its noise alone may happen to rise three times running
        (before, _), (here, error), (after, _) = (self.level((at, at + length)) for at in (start - length, start, stop))
        between_halves = self.level((start + length // 2, stop))[0] - self.level((start, start + length // 2))[0]
        on_a_ramp = (after - before) / 4
        return (here - before) * (after - here) > 0 and abs(on_a_ramp) > error and between_halves / on_a_ramp > 0.5


def _running_median(values: Array, size: int) -> Array:
    centres = np.arange(0, len(values), max(size // 2, 1))
    medians = [np.median(values[max(centre - size // 2, 0) : centre + size // 2 + 1]) for centre in centres]
    return np.asarray(np.interp(np.arange(len(values)), centres, medians))


def _line_gain(values: Array) -> Array:
    """Return, for each prefix, the sum of squares that a straight line through it explains."""
    count = np.arange(1.0, len(values) + 1)
    total = np.cumsum(values)
    moment = np.cumsum(count * values) - (count + 1) / 2 * total
    return np.asarray(total**2 / count + moment**2 / np.maximum(count * (count**2 - 1) / 12, 1e-9))


def find_plateaus(series: list[Array], fewest: int, tolerance: float) -> list[Stretch]:
    """Return the (start, stop) of each stretch over which every series is steady. The first series is the flow."""
    if len(series[0]) < fewest:
        return []
    signals = [_Signal.of(values, max(fewest // 2, 2), tolerance) for values in series]
    calm = np.logical_and.reduce([signal.calm for signal in signals])
    edges = np.flatnonzero(np.diff(calm, prepend=False, append=False)).tolist()
    runs = list(zip(edges[0::2], edges[1::2], strict=True))
    signals = [signal.with_memory([run for run in runs if run[1] - run[0] >= fewest]) for signal in signals]

    plateaus = []
    for stretch in _merged(signals, _flat_parts(signals, runs, max(fewest // 2, 4))):
        start, stop = _settled(series[0], stretch)
        if stop - start >= fewest and not any(signal.is_on_a_ramp((start, stop)) for signal in signals):
            plateaus.append((start, stop))
    usual = np.median([stop - start for start, stop in plateaus] or [0])
    shortest = min(usual / 10, 3 * fewest)  # a much shorter one than the rest is a lull in a ramp
    return [(start, stop) for start, stop in plateaus if stop - start >= shortest]


def _flat_parts(signals: list[_Signal], runs: list[Stretch], shortest: int) -> list[Stretch]:
    """Split and trim the calm runs until each part is flat in every signal, or too short."""
    pending, flat = list(runs), []
    while pending:
        start, stop = pending.pop()
        if stop - start < shortest:
            continue
        verdicts = [signal.judge((start, stop)) for signal in signals]
        cuts = [cut for _, cut in verdicts if cut is not None]
        tilted = [signal for signal, (is_flat, _) in zip(signals, verdicts, strict=True) if not is_flat]
        if cuts:
            pending += [(start, cuts[0]), (cuts[0], stop)]
        elif not tilted:
            flat.append((start, stop))
        else:  # a plateau with the ends of two ramps looks like one gentle slope, but its middle is level
            middle = start + (stop - start) // 5, stop - (stop - start) // 5
            if all(abs(signal.slope(middle)) < 0.7 * abs(signal.slope((start, stop))) for signal in tilted):
                pending.append(middle)
    return sorted(flat)


def _merged(signals: list[_Signal], stretches: list[Stretch]) -> list[Stretch]:
    """Join neighbouring stretches that are at one level, as is all that lies between them."""
    merged = stretches[:1]
    for stretch in stretches[1:]:
        joined = merged[-1][0], stretch[1]
        if all(signal.alike(merged[-1], stretch) and signal.alike(stretch, joined) for signal in signals):
            merged[-1] = joined
        else:
            merged.append(stretch)
    return merged


def _settled(values: Array, stretch: Stretch) -> Stretch:
    """Cut off settling at either end, by the marginal standard error rule of White, Simulation 69 (1997)."""

    def cut(part: Array) -> int:
        part = part[::-1] - part.mean()
        count = np.arange(1, len(part) + 1)
        score = ((np.cumsum(part**2) - np.cumsum(part) ** 2 / count) / count**2)[::-1]
        return int(np.argmin(score[: len(part) // 4 + 1]))

    start, stop = stretch
    start += cut(values[start:stop])
    return start, stop - cut(values[start:stop][::-1])
