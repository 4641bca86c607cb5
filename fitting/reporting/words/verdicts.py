"""The words for a verdict on a law, for a difference between two groups, and for a drag reduction."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fitting.assessment.differences import Contrast
from fitting.assessment.drag_reduction import DragVerdict
from fitting.assessment.verdicts import Means, Verdict
from fitting.physics.laws import CLASSIC
from fitting.storage.results import Comparison, Departure, Difference, Numbers, by_rank
from fitting.vocabulary.phrases import (
    counted,
    listing,
    number,
    p_value,
    percent,
    plain,
    quoted,
    reynolds_span,
    shear_rate_span,
    signed,
)

_NOT_USABLE = "it is negative, undefined or out of all proportion there"
_WORTH_NAMING = 0.19
"""The share of the rows' range of ln Re over which a law must agree, before that stretch is mentioned."""


def verdict_in_words(verdict: Verdict) -> str:
    law = verdict.comparison
    if verdict.beyond_limits:
        return f"{law.title} is not compared: {verdict.beyond_limits}."
    if verdict.rows_without_value and not law.n:
        return f"{law.title} has no usable value at the rows in its range: {_NOT_USABLE}."
    text = _outcome(verdict)
    if verdict.rows_without_value:
        text += f" At {counted(verdict.rows_without_value, 'other row')} it has no usable value: {_NOT_USABLE}."
    if limit := verdict.pressure_ratio_missed:
        if not law.n:
            return f"{law.title} is not compared: it holds only where the gas has a p₂/p₁ of at least {plain(limit)}."
        text += f" It does not cover the rows in which the gas has a p₂/p₁ below {plain(limit)}."
    if law.worst_at and law.agreement != "agrees":
        setting = ", ".join(f"{name} = {plain(value)}" for name, value in law.worst_at.items())
        text += f" That is at {setting}, where it does worst."
    if verdict.assumes_smooth_wall:
        text += " No roughness is stated, so it was given a smooth wall."
    if verdict.n_prime_beyond_range is not None:
        text += f" The law was established for n′ from 0.4 to 1, and here n′ is {verdict.n_prime_beyond_range:.2f}."
    return text


def _outcome(verdict: Verdict) -> str:
    law = verdict.comparison
    if verdict.means:
        return _of_means(law, verdict.means, verdict.symbol)
    if verdict.too_few_rows:
        if law.bias_pct is None:
            return f"Too few rows lie in the range of {law.title} to test it."
        size = f"{percent(abs(law.bias_pct))} {'above' if law.bias_pct > 0 else 'below'}"
        return f"{law.title} lies {size} the data, but too few rows lie in its range to test it."
    if not law.n:
        return f"No row lies in the range of {law.title} ({verdict.stated_range})."
    return _of_test(law, verdict.symbol)


def _tolerance(law: Comparison) -> str:
    return f"{plain(law.tolerance_pct or 0.0)} %"


def _of_means(law: Comparison, means: Means, symbol: str) -> str:
    outcomes = {"differs": "differ by over", "agrees": "agree within", "undecided": "may or may not agree within"}
    outcome = "differ even in sign" if means.differ_in_sign else f"{outcomes[str(law.agreement)]} {_tolerance(law)}"
    return (
        f"{law.title} gives {symbol} = {number(means.expected)}, and the mean of the rows is "
        f"{number(means.measured)}: they {outcome}."
    )


def _of_test(law: Comparison, symbol: str) -> str:
    within = f"within {_tolerance(law)}"
    widest = max(law.agreeing_ranges, key=_width, default=())
    if law.agreement == "agrees":
        is_whole = math.isclose(_width(widest), _width(law.reynolds_range), abs_tol=1e-9)
        rest = "" if is_whole else "; the other rows are too noisy to tell"
        return f"{law.title} agrees {within} {_from_to(widest)}{rest}."
    agrees_in_part = bool(widest) and _width(widest) > _WORTH_NAMING * _width(law.reynolds_range)
    if law.agreement == "differs":
        gaps = " and ".join(f"{_size(departure, symbol)} {_where(departure, law)}" for departure in law.departures)
        rest = f", and agrees {within} {_from_to(widest)}" if agrees_in_part else ""
        return f"{law.title} is {gaps}{rest}."
    if agrees_in_part:
        return f"{law.title} holds {within} {_from_to(widest)}. The rows cannot confirm it over their whole range."
    low, high = (signed(end or 0.0) for end in law.allowed_pct)
    return (
        f"{law.title} may or may not hold {within}. Allowing for a trend with Re, it could be off by {low} to {high} %."
    )


def _width(reynolds: Numbers) -> float:
    return math.log(reynolds[-1] / reynolds[0])


def _from_to(reynolds: Numbers) -> str:
    low, high = (plain(end, 3) for end in reynolds)
    return f"{'at' if low == high else 'from'} {reynolds_span(*reynolds)}"


def _where(departure: Departure, law: Comparison) -> str:
    low, high = departure.reynolds_range
    from_the_start, to_the_end = map(math.isclose, departure.reynolds_range, law.reynolds_range)
    if from_the_start == to_the_end or high < 1.3 * low:
        return _from_to(departure.reynolds_range)
    return f"below Re {plain(high, 2)}" if from_the_start else f"above Re {plain(low, 2)}"


def _size(departure: Departure, symbol: str) -> str:
    """Give a departure in per cent, or as a factor if it is beyond 2."""
    low, high = departure.deviation_pct
    if low > 100 or high < -50:
        factors = dict.fromkeys(number(1 + end / 100, 2) for end in (low, high))
        return f"{' to '.join(factors)} times the measured {symbol}"
    least, most = sorted((abs(low), abs(high)))
    sizes = dict.fromkeys(f"{size:,.0f}" if least >= 2 else plain(size, 2) for size in (least, most))
    return f"{' to '.join(sizes)} % {'high' if low > 0 else 'low'}"


def on_turbulent_laws(comparisons: Mapping[str, Comparison]) -> list[str]:
    """Sum up the verdicts on the closest law and the three classic ones."""
    rated = by_rank(law for law in comparisons.values() if law.rank and law.allowed_pct[0] is not None)
    if not rated:
        return []
    closest = rated[0]
    if all(law.agreement == "differs" and not law.agreeing_ranges for law in rated):
        return [
            f"No published law agrees within {_tolerance(closest)}. Of those that cover most rows, {closest.title} is "
            f"the closest. {closest.verdict}"
        ]
    shown = [law for name, law in comparisons.items() if name in CLASSIC and law in rated]
    if agreeing := [law for law in rated if law.agreement == "agrees"]:
        most_rows = max(law.n for law in agreeing)
        shown.append(next(law for law in agreeing if law.n >= 0.8 * most_rows))
    elif closest.agreeing_ranges or closest.agreement != "differs" or not shown:
        shown.append(closest)
    shown = [law for law in rated if law in shown]

    alike: dict[object, list[Comparison]] = {}
    for law in shown:
        if law.agreement == "agrees":
            alike.setdefault((law.n, law.agreeing_ranges), []).append(law)
    sentences = [_agreeing(laws) for laws in alike.values()]
    if undecided := listing((law.title for law in shown if law.agreement == "undecided"), "or"):
        within = f"within {_tolerance(closest)}"
        sentences.append(f"The rows cannot tell whether {undecided} holds {within} over their whole range.")
    return sentences + [law.verdict for law in shown if law.agreement == "differs"]


def _agreeing(laws: Sequence[Comparison]) -> str:
    """Say in one sentence which laws agree over the same range of Re."""
    first = laws[0]
    if len(laws) == 1 or len(first.agreeing_ranges) != 1:
        return " ".join(law.verdict for law in laws)
    span = reynolds_span(*first.agreeing_ranges[0])
    return f"{listing(law.title for law in laws)} agree within {_tolerance(first)} over {span}."


def difference_in_words(contrast: Contrast) -> Difference:
    """Return a difference as it is stored."""
    difference = contrast.difference
    first, second, size = quoted(difference.first), quoted(difference.second), difference.difference_pct
    if not contrast.axes or size is None:
        return replace(difference, verdict=f"{first} and {second} have too few rows in a common range to be compared.")
    how = f"on average {percent(abs(size))} {'higher' if size > 0 else 'lower'} {difference.quantity} than"
    if abs(size) < 0.005:
        how = f"the same {difference.quantity} as"
    span = reynolds_span if contrast.axes.x == "reynolds" else shear_rate_span
    limits = " to ".join(percent(end or 0.0, signed=True) for end in difference.ci95)
    outcome = "they differ" if difference.differ else "no difference is shown"
    outcome += f" ({p_value(difference.p_value or 0.0)})"
    verdict = f"{second} has {how} {first} over {span(*contrast.extent)} (95 %: {limits}): {outcome}."
    return replace(difference, verdict=verdict)


def drag_in_words(verdict: DragVerdict) -> str:
    drag = verdict.reduction
    if not drag:
        return "Too few turbulent rows lie in the reference's range to give a drag reduction."
    reference = quoted(drag.reference) if verdict.against_a_group else drag.reference
    low, high = (percent(end or 0.0) for end in drag.mean_ci95)
    peak = drag.percent.index(max(drag.percent))
    text = (
        f"Drag reduction against {reference} averages {percent(drag.mean_pct)} (95 %: {low} to {high}) over "
        f"{reynolds_span(drag.reynolds[0], drag.reynolds[-1])}. That is from the geometric mean of the measured f over "
        f"the reference's. By a polynomial through the rows, it is greatest at Re {plain(drag.reynolds[peak], 3)}: "
        f"{percent(drag.percent[peak])}, where Virk's limit is {percent(drag.virk_percent[peak])}."
    )
    if verdict.exceeds_virks_limit:
        text += " Part of it is beyond that limit: check the viscosity, and whether the flow is turbulent."
    return text
