"""The words for the columns of Re and f, K or Cd that a file's author worked out."""

from collections.abc import Sequence

from fitting.assessment.own_values import OwnColumn, OwnColumnDiffers
from fitting.vocabulary.phrases import listing, number, percent, quoted

_CONVENTIONS = {1.0: "Fanning's f", 4.0: "Darcy's f", 0.5: "τ/(ρV²), half of Fanning's f"}
_QUANTITIES = {"reynolds": "Re", "f_darcy": "Darcy factor", "f_fanning": "Fanning factor", "friction": "Fanning factor"}
MISTAKES = {
    "on_radius": "Re based on the radius",
    "on_hydraulic_radius": "Re based on the hydraulic radius (D/4)",
    "on_twice_the_bore": "Re based on twice the bore",
    "minutes_for_seconds": "minutes taken for seconds",
    "seconds_for_minutes": "seconds taken for minutes",
    "area_by_radius": "the radius used for the diameter in the area",
    "area_by_diameter": "the diameter used for the radius in the area",
    "fanning_as_darcy": "Fanning's factor called Darcy's",
    "half_fanning_as_darcy": "τ/(ρV²) called Darcy's factor",
    "darcy_times_4": "Darcy's factor multiplied by 4 again",
    "darcy_as_fanning": "Darcy's factor called Fanning's",
    "fanning_over_4": "Fanning's factor divided by 4 again",
    "extra_2": "a 2 too many",
    "lost_2": "a lost 2, or the radius for the diameter",
    "extra_g": "a g too many",
    "lost_g": "a lost g",
    "unit_not_converted": "a unit that was not converted",
    "another_viscosity": "another viscosity: {theirs} mPa s, where pipefit has {ours}",
    "no_approach_factor": "√(1 − β⁴) left out, as some courses do",
    "area_of_pipe": "the area of the pipe in place of the throat's",
    "upside_down": "the ideal flow over the real one, upside down",
    "straight_pipe_left_in": "the friction of the straight pipe, left in",
    "on_larger_bore": "the velocity of the larger bore",
    "no_recovery": "the change of velocity head, left out",
    "size_of_drop": "the size of the drop alone, with no change of velocity head",
    "lost_2_in_head": "a lost 2 in the velocity head",
}


def name_of(column: OwnColumn) -> str:
    if column.convention:
        return f"{quoted(column.header)} (taken as {_CONVENTIONS[column.convention]})"
    return quoted(column.header)


def agreeing_columns(columns: Sequence[OwnColumn]) -> str:
    if not columns:
        return ""
    names = []
    for column in columns:
        lines = f"{'lines' if len(column.lines) > 1 else 'line'} {listing(column.lines, most=10)}"
        names.append(f"{name_of(column)}, apart from {lines}," if column.lines else name_of(column))
    return f"The file's own {listing(names)} {'agrees' if len(names) == 1 else 'agree'} with its readings."


def how_it_differs(finding: OwnColumnDiffers) -> str:
    ours = f"the {_QUANTITIES.get(finding.quantity, finding.quantity)} that its readings give"
    if finding.ratio_range:
        low, high = (number(end, 2) for end in finding.ratio_range)
        return f"{low} to {high} times {ours}, with no one factor"
    if 0.6 < finding.ratio < 1.6:
        return f"{percent(100 * abs(finding.ratio - 1))} {'above' if finding.ratio > 1 else 'below'} {ours}"
    return f"{number(finding.ratio)} times {ours}"


def likely_mistake(finding: OwnColumnDiffers) -> str:
    used = 1e3 * finding.viscosity_used
    theirs = used / finding.ratio if used else None
    return MISTAKES[finding.mistake].format(theirs=number(theirs), ours=number(used))
