"""An account of the rig in words, with the settings that would test each cause."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fitting.correlations.rows.trend import Basis
from fitting.diagnosis.account import Account, Explanation
from fitting.diagnosis.causes import Cause
from fitting.diagnosis.evidence import Evidence
from fitting.diagnosis.group import FittedGroup
from fitting.diagnosis.record import OFF_THE_CHART, new_finding
from fitting.diagnosis.unit_errors import Slip
from fitting.errors import Option
from fitting.physics.flow import GRAVITY
from fitting.rig.loading import merge
from fitting.storage.results import Finding
from fitting.vocabulary import ways
from fitting.vocabulary.phrases import counted, number, percent, plain, reynolds_span
from fitting.vocabulary.units import split_quantity

_KELVIN_PER_E = 41.0
"""Water near 20 °C loses a factor e of its viscosity over this much."""
_MOST_RIVALS = 3
_LEAST_NOISE_TO_QUOTE = 0.0041
"""The estimate of the noise has a floor just under this."""


@dataclass(frozen=True)
class _Worded:
    """One cause in words, the measurement that would settle it, and the settings that would test it."""

    code: str
    cause: str
    check: str
    evidence: dict[str, Any] = field(default_factory=dict)
    options: tuple[Option, ...] = ()


def findings_of(account: Account, group: FittedGroup) -> list[Finding]:
    """One statement, which stands under the code of each cause that it names."""
    if not account.explanations:
        return [_unexplained(account.evidence, group)] if account.unexplained else []
    explanations = account.explanations[: 1 + _MOST_RIVALS]
    worded = [_parts(item, account.evidence, group) for item in explanations]
    seen, cause = _gap(account.evidence, group), _likely_cause(account, worded)
    advice = " ".join(dict.fromkeys(part.check for part in worded[0]))
    codes = {part.code for parts in worded for part in parts}
    title = OFF_THE_CHART if len(codes) > 1 else ""
    by_code: dict[str, Finding] = {}
    for item, parts in zip(explanations, worded, strict=True):
        for part in parts:
            evidence = part.evidence | {"rms_after_pct": 100 * item.left, "rival": item is not explanations[0]}
            new = new_finding(part.code, seen, evidence, cause=cause, advice=advice, title=title)
            first = by_code.get(part.code, new)
            tests = (_displacing(option, group) for option in _tests(part, parts))
            more = [option for option in tests if option not in first.options]
            by_code[part.code] = replace(first, options=(*first.options, *more))
    return list(by_code.values())


def _likely_cause(account: Account, worded: list[list[_Worded]]) -> str:
    """A cause is called likely only where the rows can tell it from the others."""
    causes = [" together with ".join(part.cause for part in parts) for parts in worded]
    if len(causes) > 1:
        return f"The rows cannot tell which of these is the cause: {'; '.join(causes[:-1])}; or {causes[-1]}."
    best, noise = account.explanations[0], float(account.evidence.rms(account.evidence.noise))
    left = f"With that allowed for, the rows lie within {percent(100 * best.left)} rms of the chart"
    if best.left < 1.3 * noise:
        left += ", which is their scatter"
    elif noise > _LEAST_NOISE_TO_QUOTE and not best.slip:
        left += f"; their scatter is about {percent(100 * noise)}"
    return f"A likely cause is {causes[0]}. {left}."


def _displacing(option: Option, group: FittedGroup) -> Option:
    """A setting takes back any other way of saying the same, such as a material for a roughness."""
    gone = group.rig.written.keys() - merge(group.rig.written, option.settings).keys()
    return replace(option, settings=option.settings | dict.fromkeys(sorted(gone), False))


def _tests(part: _Worded, together: list[_Worded]) -> tuple[Option, ...]:
    """Causes that act together are tested together."""
    tests = [own.options[-1 if own.code == "inlet_loss" else 0] for own in together if own.options]
    if len(tests) < 2:
        return part.options
    label = f"{tests[0].label}, and {tests[1].label[0].lower()}{tests[1].label[1:]}"
    return (Option(label, settings=tests[0].settings | tests[1].settings), *part.options)


def _parts(item: Explanation, evidence: Evidence, group: FittedGroup) -> list[_Worded]:
    slip = [_slip(item.slip, group)] if item.slip else []
    in_effect = item.slip.on_friction if item.slip else 1.0
    return slip + [_cause(cause, item.sizes, evidence.settled or evidence, group, in_effect) for cause in item.causes]


def _reference(evidence: Evidence, group: FittedGroup) -> str:
    if not evidence.turbulent.any():
        return "the laminar line"
    return "the curve for the stated roughness" if group.rig.roughness else "the smooth-pipe curve"


def _off(gap: float) -> str:
    if abs(gap) > math.log(2):
        return f"at {number(math.exp(gap), 2)} times"
    size = abs(100 * math.expm1(gap))
    return "on" if size < 1.5 else f"{size:.0f} % {'above' if gap > 0 else 'below'}"


def _gap(evidence: Evidence, group: FittedGroup) -> str:
    """Where the laminar and the turbulent rows lie, in figures that are true of the rows named."""
    if float(np.median(np.abs(evidence.miss()))) > math.log(2):
        low, high = np.quantile(evidence.miss(), (0.1, 0.9))
        factors = (number(math.exp(end), 2) for end in ((low, high) if high - low > 0.2 else ((low + high) / 2,)))
        return f"The friction factors are {' to '.join(factors)} times those of the Moody chart."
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
        text = f"less the reading at zero flow, {text}"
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
    if np.ptp(trend) < max(0.03, 0.2 * abs(trend.mean()), 1.5 * float(np.median(noise))) or _off(trend[0]) == _off(
        trend[-1]
    ):
        return f"{rows} {_off(float(np.average(gap, weights=noise**-2)))} {reference}"
    first, last = (f"at Re {plain(reynolds[at], 2)}" for at in (0, -1))
    return f"{rows} {_off(trend[0])} {reference} {first}, and {_off(trend[-1])} it {last}"


def _unexplained(evidence: Evidence, group: FittedGroup) -> Finding:
    gap = evidence.gap
    if abs(float(np.median(gap))) > math.log(2) and np.ptp(np.quantile(gap, (0.1, 0.9))) < 0.2 + 3 * np.median(
        evidence.noise
    ):
        return new_finding(
            "unit_suspect",
            _gap(evidence, group),
            {"f_multiplier": math.exp(-float(np.median(gap)))},
            cause="A constant factor usually comes from a wrong unit or calibration, but no common unit gives it.",
            advice="Check each unit, the bore, the tap distance and the meters' factors.",
        )
    return new_finding(
        "unexplained",
        _gap(evidence, group),
        {"rms_pct": 100 * float(evidence.rms(gap))},
        cause="No usual fault of a rig explains that, alone or with another.",
        advice="Check the units and the readings, and whether all rows are of one pipe and one fluid.",
    )


def _change(log_ratio: float, more: str, less: str) -> str:
    return f"{percent(abs(100 * math.expm1(log_ratio)))} {more if log_ratio > 0 else less}"


def _try(label: str, **settings: Any) -> tuple[Option, ...]:
    return (Option(label, settings=settings),)


def _cause(cause: Cause, sizes: dict[str, float], evidence: Evidence, group: FittedGroup, in_effect: float) -> _Worded:
    size, bore = sizes[cause.sizes[0]], group.summary.only("diameter")
    match cause.name:
        case "bore":
            return _bore(size, evidence, group)
        case "flow_gain" | "loss_gain":
            meter = "flow meter" if cause.name == "flow_gain" else "pressure gauge"
            return _Worded(
                cause.code,
                f"a {meter} that reads {_change(-size, 'high', 'low')}",
                f"Calibrate the {meter}, and measure the bore and the tap distance.",
                {cause.name: math.exp(-size)},
                _scaled(group, "flow" if cause.name == "flow_gain" else "loss", math.exp(size)),
            )
        case "offset":
            shear = size * float(evidence.points.wall_shear.min())
            drop, words = group.as_reading(shear * in_effect)
            stated = group.rig.zero_offset or 0.0
            tests = (
                () if drop is None else _try("Take off the offset", zero_offset=f"{float(f'{stated + drop:.3g}'):g} Pa")
            )
            slope = ""
            if drop and group.units.keys() & {"pressure_in", "pressure_taps"} and not group.rig.rise:
                rise = drop / (GRAVITY * group.summary.extent("density")[0])
                if abs(rise) < (group.summary.only("length") or 0.0):
                    side = "above" if rise > 0 else "below"
                    slope = f"An outlet gauge {plain(abs(rise), 2)} m {side} the inlet's would do it: give `rise`. "
                    tests += _try("Allow for a slope", rise=f"{rise:.3g} m")
            return _Worded(
                cause.code,
                f"a zero offset of {'+' if size > 0 else '−'}{words} in the loss",
                f"{slope}Bleed the lines and check the zeros, the flow meter's too. A gauge's noise or rounding "
                f"of that "
                "size could also mislead the slowest rows.",
                {"wall_shear_offset": shear * in_effect} | ({} if drop is None else {"offset": drop}),
                tests,
            )
        case "flow_offset":
            return _Worded(
                cause.code,
                f"a flow meter whose zero is {'high' if size > 0 else 'low'} by {percent(100 * abs(size))} of the "
                f"lowest flow",
                "Check the zeros of the flow meter and of the gauge.",
                {"flow_offset_share": size},
            )
        case "rough" | "sand":
            roughness = max(float(np.median(evidence.roughness)) + size * abs(size), 0.0)
            hydraulic = group.summary.only("hydraulic_diameter") or bore
            models = ["offset_power", "colebrook", "fully_rough"]
            fitted = _try("Fit the roughness", models=models)
            stated_wall = (
                _try("Compare at that roughness", roughness=f"{1e3 * roughness * hydraulic:.2g} mm")
                if hydraulic
                else ()
            )
            wall = (
                f"a rough wall with ε/D about {number(roughness, 2)}"
                if size > 0
                else f"a wall smoother than stated, with ε/D about {number(roughness, 2)}"
            )
            return _Worded(
                cause.code,
                wall + ", whose f dips before it levels off, as with sand" * (cause.name == "sand"),
                "Check the wall for scale or corrosion." if size > 0 else "A handbook's roughness is only a guide.",
                {"relative_roughness": roughness},
                fitted if cause.name == "sand" else stated_wall + fitted,
            )
        case "viscosity":
            used = group.summary.only("viscosity")
            return _Worded(
                cause.code,
                f"a viscosity {_change(size, 'higher', 'lower')} than the one used",
                "Check the temperature and the fluid.",
                {"viscosity_ratio": math.exp(size)},
                (_try("Use that viscosity", viscosity=f"{1e3 * used * math.exp(size):.3g} mPa s") if used else ())
                + _try("Infer the viscosity", viscosity="unknown"),
            )
        case "inlet":
            total = size + (group.rig.minor_loss or 0.0)
            return _Worded(
                cause.code,
                f"a loss of {number(total, 2)} velocity heads at an inlet, an exit or a fitting"
                + ", not the one stated" * bool(group.rig.minor_loss),
                "A tube fed from a tank loses about 2.2 in laminar flow, and 1.5 in turbulent."
                + " The inferred viscosity is too high by that loss." * group.inferred,
                {"minor_loss": total},
                _try("Fit that loss", minor_loss="unknown") + _try("Take it off", minor_loss=float(f"{total:.3g}")),
            )
        case "drift" | "drift_from_start":
            return _Worded(
                cause.code,
                f"a viscosity that {'falls' if size < 0 else 'rises'} by {abs(100 * math.expm1(size)):.0f} % from the "
                f"first row to the last, as water's does when it {'warms' if size < 0 else 'cools'} by "
                f"{abs(size) * _KELVIN_PER_E:.0f} K",
                "Note the temperature with each row, and repeat the first flow at the end.",
                {"viscosity_ratio": math.exp(size)},
            )
        case "drag":
            onset = math.exp(sizes["onset"]) * (4 * sizes["onset"] / math.log(10) - 0.4)
            return _Worded(
                cause.code,
                f"drag reduction by a polymer or a surfactant, which sets in at about Re {plain(onset, 2)} and tends "
                "toward Virk's limit",
                "Run the solvent alone for comparison.",
                {"onset_reynolds": onset, "slope_increment": size},
                _try("Measure the drag reduction", drag_reduction="prandtl"),
            )
        case _:
            return _Worded(
                cause.code,
                f"a fluid that is not Newtonian, whose laminar loss rises as flow^{1 + size:.2f}",
                "The Metzner–Reed Re suits such a fluid.",
                {"n_prime": 1 + size},
                _try("Infer a flow curve", viscosity="unknown", models=["power_law_fluid", "power"]),
            )


def _bore(size: float, evidence: Evidence, group: FittedGroup) -> _Worded:
    stated, ratio = group.summary.only("diameter"), math.exp(size)
    words = f"{_change(size, 'larger', 'smaller')} than stated"
    check = "Measure the bore first, as f is most sensitive to it."
    if evidence.turbulent.all() or not evidence.turbulent.any():
        check += " A meter's calibration, the tap distance or the viscosity could make the same gap."
    infer = () if evidence.turbulent.any() or group.is_reduced else _try("Infer the viscosity", viscosity="unknown")
    if stated is None:
        if group.is_reduced:
            words = f"{_change(size, 'larger', 'smaller')} than the one with which the table was worked out"
        return _Worded("diameter_suspect", f"a bore {words}", check, {"diameter_ratio": ratio}, infer)
    return _Worded(
        "diameter_suspect",
        f"a bore of {number(1e3 * stated * ratio, 4 if abs(size) < 0.02 else 3)} mm, {words}",
        check,
        {"diameter_ratio": ratio, "diameter": stated * ratio},
        () if group.is_reduced else _try("Use that bore", diameter=f"{1e3 * stated * ratio:.4g} mm") + infer,
    )


def _entry(group: FittedGroup, role: str) -> dict[str, Any]:
    written = group.rig.written.get("columns", {}).get(role, {})
    return dict(written) if isinstance(written, dict) else {"column": written}


def _roles_of(group: FittedGroup, role: str) -> list[str]:
    """With the other tap, if it is one of two."""
    return [own for own in dict.fromkeys((role, role.replace("_in", "_out"))) if own in group.units]


def scaled_entries(group: FittedGroup, role: str, factor: float) -> dict[str, Any]:
    entries = {}
    for own in _roles_of(group, role):
        entry = _entry(group, own)
        scale, unit = split_quantity(entry.get("scale", 1), "scale")
        entries[own] = entry | {"scale": f"{scale * factor:.5g} {unit}" if unit else float(f"{scale * factor:.5g}")}
    return entries


def _scaled(group: FittedGroup, what: str, factor: float) -> tuple[Option, ...]:
    way = ways.way_among(ways.FLOW_WAYS if what == "flow" else ways.LOSS_WAYS, group.units)
    entries = scaled_entries(group, way.lead, factor) if way else {}
    return _try(f"Multiply the {what} by {factor:.3g}", columns=entries) if entries else ()


def _slip(slip: Slip, group: FittedGroup) -> _Worded:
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
        settings["columns"] = {
            role: _entry(group, role) | {"unit": slip.details["unit"]} for role in _roles_of(group, slip.role)
        }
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
    return _Worded(
        slip.code,
        f"that {slip.cause}",
        check,
        {**slip.details, **sizes},
        _try(label, **settings) if all(settings.values()) else (),
    )
