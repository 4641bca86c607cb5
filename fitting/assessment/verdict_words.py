"""A comparison's verdict in words. They are made from its record alone."""

import math

from fitting.storage.results import Comparison, Departure, Series
from fitting.vocabulary.phrases import number, plain, reynolds_span, signed

_WORTH_NAMING = 0.19
"""The share of the rows' range of ln Re over which a law must agree, before that stretch is mentioned."""


def verdict_of(law: Comparison, symbol: str) -> str:
    limit = f"within {plain(law.tolerance_pct or 0.0)} %"
    widest = max(law.agreeing_ranges, key=_width, default=())
    if law.agreement == "agrees":
        is_whole = math.isclose(_width(widest), _width(law.reynolds_range), abs_tol=1e-9)
        rest = "" if is_whole else "; the other rows are too noisy to tell"
        return f"{law.title} agrees {limit} {_from_to(widest)}{rest}."
    in_part = _from_to(widest) if widest and _width(widest) > _WORTH_NAMING * _width(law.reynolds_range) else ""
    if law.agreement == "undecided":
        sentences = [
            f"{law.title} may or may not hold {limit}. Allowing for a trend with Re, "
            f"it could be off by {_allowed_range(law)}."
        ]
        if in_part:
            sentences = [f"{law.title} holds {limit} {in_part}. The rows cannot confirm it over their whole range."]
    else:
        gaps = " and ".join(f"{_size(own, symbol)} {_where(own, law)}" for own in law.departures)
        sentences = [f"{law.title} is {gaps}, and agrees {limit} {in_part}." if in_part else f"{law.title} is {gaps}."]
    if law.worst_at:
        setting = ", ".join(f"{name} = {plain(value)}" for name, value in law.worst_at.items())
        sentences.append(f"That is at {setting}, where it does worst.")
    return " ".join(sentences)


def _allowed_range(law: Comparison) -> str:
    low, high = (signed(end or 0.0) for end in law.allowed_pct)
    return f"{low} to {high} %"


def _width(reynolds: Series) -> float:
    return math.log(reynolds[-1] / reynolds[0])


def _from_to(reynolds: Series) -> str:
    low, high = (plain(end, 3) for end in reynolds)
    return f"{'at' if low == high else 'from'} {reynolds_span(*reynolds)}"


def _where(departure: Departure, law: Comparison) -> str:
    low, high = departure.reynolds_range
    from_the_start, to_the_end = map(math.isclose, departure.reynolds_range, law.reynolds_range)
    if from_the_start == to_the_end or high < 1.3 * low:
        return _from_to(departure.reynolds_range)
    return f"below Re {plain(high, 2)}" if from_the_start else f"above Re {plain(low, 2)}"


def _size(departure: Departure, symbol: str) -> str:
    """In per cent, or as a factor if it is beyond 2."""
    low, high = departure.deviation_pct
    if low > 100 or high < -50:
        factors = dict.fromkeys(number(1 + end / 100, 2) for end in (low, high))
        return f"{' to '.join(factors)} times the measured {symbol}"
    least, most = sorted((abs(low), abs(high)))
    sizes = dict.fromkeys(f"{size:,.0f}" if least >= 2 else plain(size, 2) for size in (least, most))
    return f"{' to '.join(sizes)} % {'high' if low > 0 else 'low'}"
