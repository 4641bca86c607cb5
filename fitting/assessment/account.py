"""One account of a rig: the causes that close its gap to the Moody chart, weighed singly and in pairs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np

from fitting.assessment.causes import Cause
from fitting.assessment.evidence import Evidence
from fitting.assessment.rig_model import SIZES, deviations
from fitting.assessment.unit_errors import Slip
from fitting.physics.arrays import Array
from fitting.physics.laws import LAWS

_COST_OF_CAUSES = (10.0, 6.0)
"""What one cause, and a second, must gain in −2 ln(likelihood) before they are named."""
CLEARLY_BETTER = 6.0
"""In −2 ln(likelihood). Explanations within this of the best cannot be told from it."""
_OTHER_LAW = 4.0
"""The cost of a sound rig that follows another law. Nikuradse's, which lies far lower at low Re, costs twice that."""
_CLOSED = 0.025
"""A gap is closed if no more than this is left of it beyond the noise."""
_SLIP_CLOSED = 0.06
"""The same for a wrong unit, beside which a rig may have lesser faults."""
_LEAST_GAP_OF_A_UNIT = 0.12
"""In ln f. No wrong unit is sought for a smaller gap."""
_FEWEST_FOR_TWO = 6
"""Rows, to tell two causes apart."""
_MOST_RARITY = 9.0
"""A rarity above this makes an explanation implausible."""
_NAMES = tuple(SIZES)
_LIMITS = np.array([size.limits for size in SIZES.values()]).T


@dataclass(frozen=True)
class Explanation:
    causes: tuple[Cause, ...]
    sizes: dict[str, float]
    cost: float
    rarity: float
    """The part of the cost that comes from how unusual the causes and their sizes are."""
    left: float
    """The rms deviation that remains."""
    beyond_noise: float
    slip: Slip | None = None

    @property
    def codes(self) -> frozenset[str]:
        return frozenset([*(cause.code for cause in self.causes), *([self.slip.code] if self.slip else [])])

    def ties_with(self, best: "Explanation") -> bool:
        """Tell whether it rivals the best. One that fits clearly worse does not, however common its cause."""
        return (
            self.cost <= best.cost + CLEARLY_BETTER
            and self.cost - self.rarity <= best.cost - best.rarity + 1.4 * CLEARLY_BETTER
        )


@dataclass(frozen=True)
class Account:
    evidence: Evidence
    explanations: tuple[Explanation, ...] = ()
    """The best, and those that the data cannot tell from it."""
    unexplained: bool = False

    @property
    def slip(self) -> Slip | None:
        """Return the wrong unit or convention, if the best explanation has one."""
        return self.explanations[0].slip if self.explanations else None


@dataclass(frozen=True)
class CauseSearch:
    """Fits the size of each cause to the rows, and ranks the causes by their penalised likelihood."""

    causes: Sequence[Cause]
    """Those that this rig can have."""
    bore_powers: tuple[float, float]
    smallest: float
    """A gap below this is not worth a cause."""
    free_viscosity: bool = False
    """It was inferred from these rows, so that any value is as good as another."""
    stated_minor_loss: float = 0.0

    def account(self, evidence: Evidence, slips: Iterable[Slip]) -> Account:
        """Try the faults of a rig first, and then, if the gap is large, these wrong units and conventions."""
        by_faults = self._by_faults(evidence)
        gap = float(np.quantile(np.abs(evidence.miss()), 0.7))
        if gap < _LEAST_GAP_OF_A_UNIT:
            return by_faults
        plausible = [item for item in by_faults.explanations if item.rarity < _MOST_RARITY]
        by_slip = self._by_slips(evidence, list(slips), gap, with_cause=not plausible)
        margin = _CLOSED + _uncertainty_of_level(evidence)
        if not by_slip or (plausible and by_slip[0].beyond_noise > plausible[0].beyond_noise + margin):
            return by_faults
        rivals = [item for item in plausible if item.beyond_noise < by_slip[0].beyond_noise + margin]
        return Account(evidence, (*by_slip, *rivals))

    def _by_faults(self, evidence: Evidence) -> Account:
        """Weigh the causes without the transitional points or, failing that, with those that lie far too high."""
        if evidence.settled.series.n < 3:
            return Account(evidence)
        first = self._by_causes(evidence.settled)
        if first.explanations or not (wider := evidence.with_those_too_high()):
            return first
        second = self._by_causes(wider)
        return second if second.explanations else first

    def _by_causes(self, evidence: Evidence) -> Account:
        (no_fault,) = self._fitted(evidence, [()])
        cost_if_sound = float(np.min(self._costs_of_other_laws(evidence), initial=no_fault.cost))
        most_gain = cost_if_sound - float(evidence.cost(np.zeros(len(evidence))))
        if most_gain < _COST_OF_CAUSES[0]:
            return Account(evidence)
        candidates = self._candidates(evidence, cost_if_sound, is_near_the_noise=most_gain < 1.5 * len(evidence))
        if candidates and candidates[0].cost < cost_if_sound:
            closing = [item for item in candidates if self._closes(evidence, item, no_fault)]
            if closing and closing[0].cost < min(cost_if_sound, candidates[0].cost + CLEARLY_BETTER):
                tied = {item.codes: item for item in reversed(closing) if item.ties_with(closing[0])}
                return Account(evidence, tuple(sorted(tied.values(), key=lambda item: item.cost)))
        is_off = no_fault.beyond_noise > max(2 * self.smallest, 3 * _uncertainty_of_level(evidence))
        return Account(evidence, unexplained=is_off and most_gain > 2 * len(evidence))

    def _costs_of_other_laws(self, evidence: Evidence) -> Array:
        """Return the cost of each published law of smooth pipes, any of which a sound rig may follow."""
        if not evidence.turbulent.any() or self.free_viscosity:
            return np.zeros(0)
        laws = [law for law in LAWS.values() if law.compared and not law.needs]
        penalties = [2 * _OTHER_LAW if law.name == "nikuradse" else _OTHER_LAW for law in laws]
        return evidence.cost(np.array([evidence.gap - evidence.lead_of(law) for law in laws])) + penalties

    def _candidates(self, evidence: Evidence, cost_if_sound: float, is_near_the_noise: bool) -> list[Explanation]:
        """Return single causes, and pairs that do better than either of their parts. The best is first."""
        singles = self._fitted(evidence, [(cause,) for cause in self.causes])
        seems_sound = is_near_the_noise and all(item.cost > cost_if_sound for item in singles)
        can_tell_two = evidence.series.n >= _FEWEST_FOR_TWO and evidence.series.span > 2
        pairs = self._pairs(evidence, singles) if can_tell_two and not seems_sound else []
        better_pairs = [
            pair for pair in pairs if not any(one.codes < pair.codes and one.cost <= pair.cost for one in singles)
        ]
        return sorted(filter(_is_credible, [*singles, *better_pairs]), key=lambda item: item.cost)

    def _closes(self, evidence: Evidence, item: Explanation, no_fault: Explanation) -> bool:
        """Tell whether an explanation leaves little of the gap, and each of its causes is large enough to matter."""
        allowed = max(_CLOSED + 0.03 * min(no_fault.left, 1.0), float(evidence.rms(evidence.noise)))
        if item.beyond_noise > min(allowed, 0.5 * no_fault.left):
            return False
        sizes = _row(item.sizes)
        without_each = np.array([np.where(np.isin(_NAMES, cause.sizes[0]), 0, sizes) for cause in item.causes])
        if item.codes == {"zero_offset"} and self._rests_on_the_slowest_row(evidence, sizes, without_each[0]):
            return False
        effects = self._deviations(evidence, without_each) - self._deviations(evidence, sizes[None])
        largest = np.ptp(effects, axis=1) if self.free_viscosity else np.abs(effects).max(axis=1)
        return bool(np.all((largest > self.smallest) & (evidence.rms(effects) > 0.6 * self.smallest)))

    def _rests_on_the_slowest_row(self, evidence: Evidence, with_cause: Array, without_cause: Array) -> bool:
        """Tell whether only the slowest row favours a cause. A gauge's noise can put any one slow row off."""
        others = evidence.series.x > evidence.series.x.min()
        if len(evidence) <= 3 or not others.any():
            return False
        misses = self._deviations(evidence, np.array([with_cause, without_cause]))[:, others]
        cost_with, cost_without = evidence.take(others).cost(misses)
        return bool(cost_without - cost_with < 1.5)

    def _pairs(self, evidence: Evidence, singles: list[Explanation]) -> list[Explanation]:
        """Fit each pair of causes, starting from the size of the one and then from that of the other."""
        pairs, starts = [], []
        for one, other in combinations(singles, 2):
            causes = (*one.causes, *other.causes)
            if one.codes == other.codes or not all(cause.can_pair for cause in causes):
                continue
            for lead, second in ((one, other), (other, one)):
                tries = _tries(second.causes[0].sizes) + _row(lead.sizes) * ~np.isin(_NAMES, second.causes[0].sizes)
                pairs.append(causes)
                starts.append(tries)
        fitted = self._fitted(evidence, pairs, starts) if pairs else []
        return [min(both, key=lambda item: item.cost) for both in zip(fitted[0::2], fitted[1::2], strict=True)]

    def _by_slips(
        self, evidence: Evidence, slips: Sequence[Slip], before: float, with_cause: bool
    ) -> list[Explanation]:
        """Return the slips that close the gap alone or, failing that, with one cause of another shape."""
        if not slips:
            return []
        factors = np.array([(slip.on_reynolds, slip.on_friction) for slip in slips])
        misses = np.abs(evidence.miss(factors[:, :1], factors[:, 1:]))
        scores = np.quantile(misses, 0.4, axis=1)
        alone, helped = [], []
        for index in np.argsort(scores, kind="stable")[:8]:
            slip = slips[index]
            mended = evidence.rescaled(slip.on_reynolds, slip.on_friction).settled
            if scores[index] > 0.4 or 2 * len(mended) < len(evidence):
                continue
            (no_fault,) = self._fitted(mended, [()])
            if (
                np.quantile(misses[index], 0.7) < min(_SLIP_CLOSED + 1.5 * np.median(evidence.noise), before / 3)
                and no_fault.beyond_noise < 2 * _SLIP_CLOSED
            ):
                alone.append(replace(no_fault, slip=slip))
            elif with_cause and not alone and mended.series.n >= _FEWEST_FOR_TWO:
                others = [(cause,) for cause in self.causes if not cause.shifts_the_level and len(cause.sizes) == 1]
                best = min(self._fitted(mended, others), key=lambda item: item.cost, default=None) if others else None
                if best and best.rarity < 3 and best.beyond_noise < _CLOSED and best.left < 0.3 * no_fault.left:
                    helped.append(replace(best, slip=slip))
        closing = sorted(alone or helped, key=lambda item: item.beyond_noise)
        margin = _CLOSED + _uncertainty_of_level(evidence)
        near = [item for item in closing if item.beyond_noise < closing[0].beyond_noise + margin]
        return sorted(near[:4], key=lambda item: "unit_suspect" not in item.codes)

    def _deviations(self, evidence: Evidence, trials: Array) -> Array:
        with np.errstate(all="ignore"):
            gaps = deviations(evidence, self.bore_powers, dict(zip(_NAMES, trials.T[:, :, None], strict=True)))
        return np.where(np.isfinite(gaps), gaps, 10.0)

    @cached_property
    def _limits(self) -> Array:
        """Return the limits of each size. A minor loss can be less than was stated, but not less than none."""
        limits = _LIMITS.copy()
        limits[0, _NAMES.index("inlet")] = -self.stated_minor_loss
        return limits

    def _fitted(
        self, evidence: Evidence, hypotheses: Sequence[tuple[Cause, ...]], tries: Sequence[Array] = ()
    ) -> list[Explanation]:
        """Fit the sizes of each hypothesis, starting from the best of its ``tries``, and work out its cost."""
        unknowns = [tuple(name for cause in causes for name in cause.sizes) for causes in hypotheses]
        grids = [np.where(grid, np.clip(grid, *self._limits), 0) for grid in tries or map(_tries, unknowns)]
        squares = np.sum(evidence.whiten(self._deviations(evidence, np.vstack(grids))) ** 2, axis=1)
        of_grids = np.split(squares, np.cumsum([len(grid) for grid in grids])[:-1])
        sizes = np.array([grid[np.argmin(of_grid)] for grid, of_grid in zip(grids, of_grids, strict=True)])
        always_free = ["viscosity"] if self.free_viscosity else []
        free_names = [{*always_free, *names} for names in unknowns]
        if any(free_names):
            sizes = self._descended(evidence, sizes, [sorted(map(_NAMES.index, names)) for names in free_names])

        usual = np.array([np.inf if name in always_free else SIZES[name].usual for name in _NAMES])
        unusual = 3 * np.log1p((sizes / usual) ** 2).sum(axis=1)
        left = self._deviations(evidence, sizes)
        costs, rms, noise = evidence.cost(left), evidence.rms(left), float(evidence.rms(evidence.noise))
        explanations = []
        for at, causes in enumerate(hypotheses):
            values = dict(zip(_NAMES, sizes[at].tolist(), strict=True))
            rarity = float(unusual[at]) + sum(cause.rarity + cause.rarity_of_sizes(values) for cause in causes)
            cost = float(costs[at]) + rarity + sum(_COST_OF_CAUSES[: len(causes)])
            beyond_noise = math.sqrt(max(rms[at] ** 2 - noise**2, 0))
            explanations.append(Explanation(causes, values, cost, rarity, float(rms[at]), beyond_noise))
        return explanations

    def _descended(self, evidence: Evidence, sizes: Array, free: list[list[int]]) -> Array:
        """Improve the ``free`` sizes in each row of ``sizes``, all rows at once, by damped Gauss–Newton steps."""
        count, most = len(sizes), max(map(len, free))
        directions = np.zeros((count, most, len(_NAMES)))
        for row, columns in enumerate(free):
            directions[row, range(len(columns)), columns] = np.ptp(_LIMITS, axis=0)[columns]
        is_free, damping = directions.any(axis=1), np.full(count, 1e-3)

        def whitened(trials: Array) -> Array:
            gaps = self._deviations(evidence, trials.reshape(-1, len(_NAMES)))
            return evidence.whiten(gaps).reshape(*trials.shape[:-1], -1)

        here = whitened(sizes)
        for _ in range(25):
            slopes = (whitened(sizes[:, None] + 1e-6 * directions) - here[:, None]) / 1e-6
            normal = slopes @ slopes.transpose(0, 2, 1)
            normal += np.eye(most) * (damping[:, None, None] * normal + 1e-6)
            step = np.linalg.solve(normal, -slopes @ here[..., None])
            trial = np.where(is_free, np.clip(sizes + np.sum(step * directions, axis=1), *self._limits), sizes)
            there = whitened(trial)
            gain = np.sum(here**2 - there**2, axis=1)
            better = gain > 0
            sizes[better], here[better] = trial[better], there[better]
            damping = np.where(better, damping / 8, damping * 10)
            if np.all(np.where(better, gain < 0.02 + 1e-3 * np.sum(here**2, axis=1), (damping > 1) | (gain > -1e-3))):
                break
        return sizes


def _is_credible(item: Explanation) -> bool:
    """Refuse two rare causes at once, which can explain anything, and sizes that a cause itself rules out."""
    is_too_rare = len(item.causes) > 1 and item.rarity >= _MOST_RARITY
    return not is_too_rare and all(cause.is_credible(item.sizes, item.rarity) for cause in item.causes)


def _row(sizes: dict[str, float]) -> Array:
    return np.array([sizes.get(name, 0.0) for name in _NAMES])


@cache
def _tries(names: tuple[str, ...]) -> Array:
    """Return a row for each combination of the values from which these sizes start."""
    tries = np.zeros((math.prod(len(SIZES[name].tries) for name in names), len(_NAMES)))
    tries[:, [_NAMES.index(name) for name in names]] = list(product(*(SIZES[name].tries for name in names)))
    return tries


def _uncertainty_of_level(evidence: Evidence) -> float:
    return float(np.sum(evidence.noise**-2.0) ** -0.5)
