"""An account of the rig in words, with the settings that would test each cause."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.assessment.account import Account, Explanation
from fitting.assessment.causes import Described, Run
from fitting.assessment.evidence import Evidence
from fitting.assessment.group import FittedGroup
from fitting.assessment.options import changed_entries, offer, scaled_entries
from fitting.assessment.record import OFF_THE_CURVE, new_finding
from fitting.assessment.unit_errors import Slip
from fitting.correlations.rows.trend import Basis
from fitting.errors import Option
from fitting.rig.loading import merge
from fitting.storage.results import Finding
from fitting.vocabulary.phrases import counted, number, percent, plain, reynolds_span
from fitting.vocabulary.units import split_quantity

_MOST_RIVALS = 3
_LEAST_NOISE_TO_QUOTE = 0.0041
"""The estimate of the noise has a floor just under this."""


_Parts = dict[str, Described]
"""The causes of one explanation, by the codes of their findings."""


def findings_of(account: Account, group: FittedGroup) -> list[Finding]:
    """One statement, which stands under the code of each cause that it names."""
    if not account.explanations:
        return [_unexplained(account.evidence, group)] if account.unexplained else []
    explanations = account.explanations[: 1 + _MOST_RIVALS]
    described = [_parts(item, account.evidence, group) for item in explanations]
    seen, cause = _gap(account.evidence, group), _likely_cause(account, described)
    advice = " ".join(dict.fromkeys(part.check for part in described[0].values()))
    title = OFF_THE_CURVE if len({code for parts in described for code in parts}) > 1 else ""
    if len(explanations) == 1 and len(explanations[0].causes) == 1 and not explanations[0].slip:
        title = next(iter(described[0].values())).title
    by_code: dict[str, Finding] = {}
    for item, parts in zip(explanations, described, strict=True):
        for code, part in parts.items():
            evidence = part.evidence | {"rms_after_pct": 100 * item.left, "rival": item is not explanations[0]}
            first = by_code.get(code) or new_finding(code, seen, evidence, cause=cause, advice=advice, title=title)
            tests = (_displacing(option, group) for option in (*_joint_test(parts), *part.options))
            more = [option for option in tests if option not in first.options]
            by_code[code] = replace(first, options=(*first.options, *more))
    return list(by_code.values())


def _likely_cause(account: Account, described: list[_Parts]) -> str:
    """A cause is called likely only where the rows can tell it from the others."""
    causes = [", together with ".join(part.cause for part in parts.values()) for parts in described]
    if len(causes) > 1:
        numbered = " ".join(f"({at}) {cause[0].upper()}{cause[1:]}." for at, cause in enumerate(causes, 1))
        return f"The rows cannot tell the following causes apart. {numbered}"
    best, noise = account.explanations[0], float(account.evidence.rms(account.evidence.noise))
    left = f"With that allowed for, the gap shrinks to {percent(100 * best.left)} rms"
    if noise > _LEAST_NOISE_TO_QUOTE and not best.slip:
        if best.left < 1.3 * noise:
            left += ", about the size of the noise"
        elif best.left > 2.5 * noise:  # the noise is itself an estimate, so a smaller excess shows nothing
            left += ", which is still more than the noise"
    return f"A likely cause is {causes[0]}. {left}."


def _displacing(option: Option, group: FittedGroup) -> Option:
    """A setting takes back any other way of saying the same, such as a material for a roughness."""
    gone = group.rig.written.keys() - merge(group.rig.written, option.settings).keys()
    return replace(option, settings=option.settings | dict.fromkeys(sorted(gone), False))


def _joint_test(parts: _Parts) -> tuple[Option, ...]:
    """Causes that act together are tested together, each at the size that was found."""
    tests = [part.options[0] for part in parts.values() if part.options]
    if len(tests) < 2:
        return ()
    label = f"{tests[0].label}, and {tests[1].label[0].lower()}{tests[1].label[1:]}"
    return (Option(label, settings=tests[0].settings | tests[1].settings),)


def _parts(item: Explanation, evidence: Evidence, group: FittedGroup) -> _Parts:
    run = Run(group, evidence.settled or evidence, item.slip.on_friction if item.slip else 1.0)
    slip = {item.slip.code: _slip(item.slip, group)} if item.slip else {}
    return slip | {cause.code: cause.describe(item.sizes, run) for cause in item.causes}


def _reference(evidence: Evidence, group: FittedGroup) -> str:
    if not evidence.turbulent.any():
        return "the laminar line"
    return "the curve for the stated roughness" if group.rig.roughness else "the smooth-pipe curve"


def _off(gap: float) -> str:
    if abs(gap) > math.log(10):
        return f"at {number(math.exp(gap), 2)} times"
    size = abs(100 * math.expm1(gap))
    return "on" if size < 1.5 else f"{size:.0f} % {'above' if gap > 0 else 'below'}"


def _gap(evidence: Evidence, group: FittedGroup) -> str:
    """Where the laminar and the turbulent rows lie, in figures that are true of the rows named."""
    if float(np.median(np.abs(evidence.miss()))) > math.log(2):
        low, high = np.quantile(evidence.miss(), (0.1, 0.9))
        factors = (number(math.exp(end), 2) for end in ((low, high) if high - low > 0.2 else ((low + high) / 2,)))
        wall = "the stated roughness" if group.rig.roughness else "a smooth pipe"
        return f"Most friction factors are about {' to '.join(factors)} times those expected for {wall}."
    evidence = evidence.settled if len(evidence.settled) else evidence
    regimes = [own for rows in (~evidence.turbulent, evidence.turbulent) if len(own := evidence.take(rows))]
    nouns = (
        ["laminar row", "turbulent row"]
        if len(regimes) > 1
        else ["turbulent row" if evidence.turbulent.any() else "laminar row"]
    )
    text = "; ".join(_gap_of_regime(own, noun, group) for own, noun in zip(regimes, nouns, strict=True))
    if group.inferred:
        text += ", at the viscosity inferred"
    if group.standstill:
        text = f"once the reading at zero flow is subtracted, {text}"
    return f"{text[0].upper()}{text[1:]}."


def _gap_of_regime(evidence: Evidence, noun: str, group: FittedGroup) -> str:
    order = np.argsort(evidence.points.x)
    points, gap, noise = evidence.points.take(order), evidence.gap[order], evidence.noise[order]
    reynolds, reference = np.exp(points.x), _reference(evidence, group)
    rows = f"the {counted(points.n, noun)} {'lies' if points.n == 1 else 'lie'}"
    steps = np.abs(np.diff(gap))
    if len(gap) >= 6 and steps.max() > max(0.1, 0.7 * np.ptp(gap), 3 * np.sort(steps)[-2]):
        at = int(np.argmax(steps)) + 1
        slow, fast = (
            f"{counted(points.take(part).n, noun)} at {reynolds_span(*reynolds[part][[0, -1]])} "
            f"{'lies' if points.take(part).n == 1 else 'lie'} {_off(float(gap[part].mean()))}"
            for part in (slice(at), slice(at, None))
        )
        return f"the {slow} {reference}, and the {fast} it"
    design = Basis.of(points, 4)(points.x)
    trend = design @ np.linalg.lstsq(design / noise[:, None], gap / noise)[0]
    few = max(1, len(gap) // 8)
    (slow, first), (fast, last) = (
        (_off(float(gap[end].mean())), f"at Re {plain(math.exp(points.x[end].mean()), 2)}")
        for end in (slice(few), slice(-few, None))
    )
    if np.ptp(trend) < max(0.03, 0.2 * abs(trend.mean()), 1.5 * float(np.median(noise))) or slow == fast:
        on_average = " on average" if np.ptp(gap) > 0.1 else ""
        return f"{rows} {_off(float(np.average(gap, weights=noise**-2)))} {reference}{on_average}"
    return f"{rows} {slow} {reference} {first}, and {fast} it {last}"


def _unexplained(evidence: Evidence, group: FittedGroup) -> Finding:
    gap = evidence.gap
    if abs(float(np.median(gap))) > math.log(2) and np.ptp(np.quantile(gap, (0.1, 0.9))) < 0.2 + 3 * np.median(
        evidence.noise
    ):
        return new_finding(
            "unit_suspect",
            _gap(evidence, group),
            {"f_multiplier": math.exp(-float(np.median(gap)))},
            cause=(
                "So large a gap usually comes from a wrong unit or calibration, "
                "but no one common unit fits all these rows."
            ),
            advice="Check each unit, the bore, the tap distance, and the meters' factors and zeros.",
        )
    return new_finding(
        "unexplained",
        _gap(evidence, group),
        {"rms_pct": 100 * float(evidence.rms(gap))},
        cause="No usual fault of a rig fits all these rows, alone or with another.",
        advice="Check the bore, the units and the readings, and whether all rows are of one pipe and one fluid.",
    )


def _slip(slip: Slip, group: FittedGroup) -> Described:
    check = {
        "unit_suspect": "Check the unit against the instrument.",
        "convention_suspect": "Check the definitions used by whoever made the table.",
    }[slip.code]
    label = f"Try {slip.details['unit']}" if slip.details else "Take out that factor"
    settings: dict[str, Any] = {}
    if slip.role in group.rig.written:
        value, unit = split_quantity(group.rig.written[slip.role], slip.role)
        settings[slip.role] = (
            f"{value:.12g} {slip.details['unit']}" if slip.details else f"{value * slip.factor:.12g} {unit}"
        )
    elif slip.details:
        settings["columns"] = changed_entries(group, slip.role, unit=slip.details["unit"])
    elif slip.role:
        settings["columns"] = scaled_entries(group, slip.role, slip.factor)
    else:
        factors = {"reynolds": slip.on_reynolds, "f_darcy": slip.on_friction, "f_fanning": slip.on_friction}
        settings["columns"] = {
            role: entry
            for name, factor in factors.items()
            if factor != 1
            for role, entry in scaled_entries(group, name, factor).items()
        }
    sizes = {"reynolds_multiplier": slip.on_reynolds, "f_multiplier": slip.on_friction}
    return Described(
        slip.cause,
        check,
        {**slip.details, **sizes},
        offer(label, **settings) if all(settings.values()) else (),
    )
