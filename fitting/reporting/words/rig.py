"""The words for a gap to the Moody chart, and for each fault of a rig that could explain it."""

import math
from functools import singledispatch
from typing import NamedTuple

from fitting.assessment import causes
from fitting.assessment.statement import Gap, RegimeGap, Statement
from fitting.assessment.unit_errors import Slip
from fitting.vocabulary.phrases import counted, number, percent, plain, reynolds_span

_TRUE_F = {
    0.25: "Darcy's factor",
    1.0: "Fanning's factor",
    2.0: "τ/(ρV²) (half of Fanning's factor)",
    0.5: "twice Fanning's factor",
}
"""What a column holds, by the factor that makes Fanning's f of it."""
_TRUE_REYNOLDS = {2.0: "Re based on the radius", 4.0: "Re based on the hydraulic radius (D/4)"}


def size_of_loss(wall_shear: float, drop: float | None) -> str:
    """Give the size of a loss as a pressure drop, or as a wall shear where the pipes differ."""
    return f"{plain(abs(wall_shear), 2)} Pa of wall shear" if drop is None else f"{plain(abs(drop), 2)} Pa"


def gap_in_words(gap: Gap) -> str:
    if gap.factors:
        factors = " to ".join(number(factor, 2) for factor in gap.factors)
        wall = "the stated roughness" if gap.roughness_is_stated else "a smooth pipe"
        return f"Most friction factors are about {factors} times those expected for {wall}."
    turbulent = "the curve for the stated roughness" if gap.roughness_is_stated else "the smooth-pipe curve"
    curves = {"laminar": "the laminar line", "turbulent": turbulent}
    text = "; ".join(_gap_of_regime(rows, curves[rows.regime]) for rows in gap.regimes)
    if gap.viscosity_is_inferred:
        text += ", at the viscosity inferred"
    if gap.standstill_is_subtracted:
        text = f"once the reading at zero flow is subtracted, {text}"
    return f"{text[0].upper()}{text[1:]}."


def _gap_of_regime(gap: RegimeGap, curve: str) -> str:
    def rows_lie(count: int, where: str = "") -> str:
        return f"the {counted(count, f'{gap.regime} row')}{where} {'lies' if count == 1 else 'lie'}"

    if gap.across_step:
        slow, fast = (
            f"{rows_lie(side.rows, f' at {reynolds_span(*side.reynolds)}')} {_off(side.gap)}"
            for side in gap.across_step
        )
        return f"{slow} {curve}, and {fast} it"
    if len({_off(end.gap) for end in gap.ends}) == 2:  # they differ in the digits that are shown
        (slow, at_slow), (fast, at_fast) = ((_off(end.gap), plain(end.reynolds[0], 2)) for end in gap.ends)
        return f"{rows_lie(gap.whole.rows)} {slow} {curve} at Re {at_slow}, and {fast} it at Re {at_fast}"
    return f"{rows_lie(gap.whole.rows)} {_off(gap.whole.gap)} {curve}{' on average' if gap.is_uneven else ''}"


def _off(gap: float) -> str:
    if abs(gap) > math.log(10):
        return f"at {number(math.exp(gap), 2)} times"
    size = abs(100 * math.expm1(gap))
    return "on" if size < 1.5 else f"{size:.0f} % {'above' if gap > 0 else 'below'}"


def likely_cause(statement: Statement) -> str:
    """Call a cause likely only where the rows can tell it from the others."""
    named = [
        ", together with ".join(describe(fault).cause for fault in faults.values()) for faults in statement.explanations
    ]
    if len(named) > 1:
        numbered = " ".join(f"({at}) {cause[0].upper()}{cause[1:]}." for at, cause in enumerate(named, 1))
        return f"The rows cannot tell the following causes apart. {numbered}"
    beside_noise = {None: "", "about": ", about the size of the noise", "more": ", which is still more than the noise"}
    return (
        f"A likely cause is {named[0]}. With that allowed for, the gap shrinks to {percent(100 * statement.left)} rms"
        f"{beside_noise[statement.left_beside_noise]}."
    )


class Described(NamedTuple):
    cause: str
    """It follows 'A likely cause is'."""
    check: str
    """The measurement that would settle it."""
    title: str = ""
    """Where that of the finding's code would mislead."""


@singledispatch
def describe(fault: causes.Fault) -> Described:
    raise NotImplementedError(f"{type(fault).__name__} has no words.")


def _change(ratio: float, more: str, less: str) -> str:
    return f"{percent(100 * abs(ratio - 1))} {more if ratio > 1 else less}"


@describe.register
def _bore(fault: causes.WrongBore) -> Described:
    check = "Measure the bore first, as f is most sensitive to it."
    if fault.has_look_alikes:
        check += " A wrong meter factor, tap distance or viscosity would look the same as a wrong bore."
    if fault.pipe_may_be_shared:
        check += " If another group is of the same pipe and shows no such gap, it is not the bore."
    change = _change(fault.diameter_ratio, "larger", "smaller")
    if fault.diameter:
        digits = 4 if abs(math.log(fault.diameter_ratio)) < 0.02 else 3
        return Described(f"a bore of {number(1e3 * fault.diameter, digits)} mm ({change} than stated)", check)
    by_origin = {
        "rig": f"a bore {change} than stated",
        "section": f"a hydraulic diameter {change} than the sizes give",
        "table": f"a bore {change} than the one with which the table was worked out",
    }
    return Described(by_origin[fault.given_by], check)


@describe.register
def _gain(fault: causes.WrongGain) -> Described:
    meter = "flow meter" if fault.flow_gain else "gauge"
    return Described(
        f"a {meter} that reads {_change(fault.flow_gain or fault.loss_gain or 1.0, 'high', 'low')}",
        f"Calibrate the {meter}, and measure the bore and the tap distance.",
        f"Check the {meter}",
    )


@describe.register
def _loss_offset(fault: causes.LossOffset) -> Described:
    size = size_of_loss(fault.wall_shear_offset, fault.offset)
    check = "Bleed the lines, and check the zeros of the gauge and the flow meter."
    if fault.rise:
        place = f"{plain(abs(fault.rise), 2)} m {'above' if fault.rise > 0 else 'below'}"
        check = f"If the outlet gauge is {place} the inlet gauge, give that as `rise`. {check}"
    return Described(f"a zero offset of {'+' if fault.wall_shear_offset > 0 else '−'}{size} in the loss", check)


@describe.register
def _flow_offset(fault: causes.FlowOffset) -> Described:
    side, size = "high" if fault.flow_offset_share > 0 else "low", percent(100 * abs(fault.flow_offset_share))
    return Described(
        f"a flow meter whose zero is {side} by {size} of the lowest flow",
        "Check the zeros of the flow meter and of the gauge.",
    )


@describe.register
def _roughness(fault: causes.WrongRoughness) -> Described:
    wall, check = "a wall smoother than stated", "A handbook's roughness is only a guide."
    if fault.is_rougher:
        wall, check = "a rough wall", "Inspect the wall."
    wall += f" (ε/D about {number(fault.relative_roughness, 2)})"
    if fault.dips:
        wall += " whose f dips before it levels off"
        check += (
            " If f does dip, a fit of Colebrook's equation gives too low a roughness. Only fully rough rows, "
            "at high Re, give the true one."
        )
    return Described(wall, check)


@describe.register
def _viscosity(fault: causes.WrongViscosity) -> Described:
    change = _change(fault.viscosity_ratio, "higher", "lower")
    return Described(f"a viscosity {change} than the one used", "Check the temperature and the fluid.")


@describe.register
def _inlet_loss(fault: causes.InletLoss) -> Described:
    cause = f"a loss of {number(fault.minor_loss, 2)} velocity heads besides the wall's friction"
    check = "A tube fed from a tank loses about 2.2 velocity heads in laminar flow, and 1.5 in turbulent flow."
    if fault.stated:
        cause += f" (and not the {plain(fault.stated)} stated)"
    if fault.viscosity_is_inferred:
        check += " Such a loss makes the inferred viscosity too high."
    return Described(cause, check)


@describe.register
def _drift(fault: causes.Drift) -> Described:
    ratio = fault.viscosity_ratio
    changes = "falls" if ratio < 1 else "rises"
    return Described(
        f"a viscosity that {changes} by {100 * abs(ratio - 1):.0f} % during the run",
        "Note the temperature with each row, and repeat the first flow at the end.",
    )


@describe.register
def _drag_reducer(fault: causes.DragReducer) -> Described:
    return Described(
        f"drag reduction, which sets in at about Re {plain(fault.onset_reynolds, 2)}",
        "Run the solvent alone for comparison.",
    )


@describe.register
def _not_newtonian(fault: causes.NotNewtonian) -> Described:
    return Described(
        f"a fluid that is not Newtonian, whose laminar loss rises as flow^{fault.n_prime:.2f}",
        "The Metzner–Reed Re suits such a fluid.",
    )


@describe.register
def _slip(fault: causes.Slipped) -> Described:
    slip = fault.slip
    if slip.kind == "unit":
        quantity = slip.role.removesuffix("_in").replace("_", " ")
        cause = f"a {quantity} that is in {slip.true_unit}, not {slip.written_unit}"
        return Described(cause, "Check the unit against the instrument.")
    return Described(_wrong_definition(slip), "Check the definitions used by whoever made the table.")


def _wrong_definition(slip: Slip) -> str:
    if slip.kind == "radius":
        return f"{'the radius' if slip.factor > 1 else 'twice the bore'} given as the diameter"
    times = f"{1 / slip.on_friction:g} times" if slip.on_friction < 1 else f"1/{slip.on_friction:g} of"
    if slip.kind == "lost_factor":
        return f"a lost 2 or a mix-up of Darcy's and Fanning's factor, which makes f {times} its true value"
    parts = []
    if slip.on_friction != 1:
        to_fanning = slip.on_friction / (4 if slip.role == "f_darcy" else 1)
        parts.append(f"a column of f that holds {_TRUE_F.get(to_fanning, f'{times} the true value')}")
    if slip.on_reynolds != 1:
        parts.append(_TRUE_REYNOLDS[slip.on_reynolds])
    return ", together with ".join(parts)
