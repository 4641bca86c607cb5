"""Seeking the flow, the drop or the bore at which the reduction gives a correlation's value."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fitting.errors import InputError
from fitting.physics import flow as physics
from fitting.physics.arrays import Array, Integers, Mask, Values
from fitting.prediction.cases import Cases, ReducedCases
from fitting.prediction.correlations import Correlation, Regimes

_FIRST_STEP, _REACH = 0.05, 60.0
"""The search starts this near to its guess and ends this far from it, in the logarithm of the unknown."""
_GROWTH, _CAREFUL_GROWTH = 3.0, 1.25
"""Of its steps. Across a fitting the drop may turn as the flow rises, and a long step could pass two roots."""
_CANNOT_FLOW = 10.0
"""Stands for the miss where a gas cannot flow, so that the search ends at that limit if it finds no root before."""
_CLEARLY_ABOVE_LAMINAR = 1.0001 * physics.ROUND_POISEUILLE
"""f × Re. A law for a yield stress gives the laminar value until the flow is turbulent."""


@dataclass(frozen=True)
class Root:
    reached: Array
    """Where the search ended: at the answer or, for a gas that has none, where it chokes. Else NaN."""
    is_answer: Mask

    @property
    def answer(self) -> Array:
        return np.where(self.is_answer, self.reached, np.nan)


def solve(
    cases: Cases,
    coefficient: Callable[[ReducedCases], Values],
    sought: str,
    guess: Array,
    moved: Callable[[Values, Integers], Values] | None = None,
) -> Root:
    """Return the value of the ``sought`` reading, nearest to a guess, at which the reduction gives the coefficient.

    ``moved`` may first change the coefficient of the cases at some positions, as to the end of its interval.
    """
    from scipy.optimize.elementwise import bracket_root, find_root

    piece, value_at = cases.setup.piece, _scale_of_search(cases, sought, guess)

    def spare_drop(position: Array, rows: Integers) -> Array:
        """Return a number that is above zero where the drop is more than the flow needs, and below where less."""
        rows = rows.astype(int)
        state = ReducedCases(cases.take(rows).at(**{sought: value_at(position, rows)}))
        wanted = moved(coefficient(state), rows) if moved else coefficient(state)
        if not piece.is_signed:
            wanted = np.where(wanted > 0, wanted, np.nan)  # a formula may turn negative beyond its rows
        miss = np.arcsinh((state.columns[piece.column] - wanted) / (np.abs(wanted) + 1e-9))
        # A gas that cannot flow has been given too great a drop, or too great a flow for its bore.
        side = np.sign(state.reduction.unexpanded.drop) if sought == "pressure_drop" else -1.0
        return np.where(state.cannot_flow, _CANNOT_FLOW * side, np.sign(piece.drop_exponent) * miss)

    rows = np.arange(cases.count)
    growth = _CAREFUL_GROWTH if piece.is_signed and sought == "flow" else _GROWTH
    steps = math.ceil(math.log(_REACH / _FIRST_STEP, growth))
    with np.errstate(all="ignore"):
        near = np.full(cases.count, _FIRST_STEP)
        bracket = bracket_root(spare_drop, -near, near, factor=growth, maxiter=steps, args=(rows,))
        root = find_root(spare_drop, bracket.bracket, args=(rows,), tolerances={"xatol": 1e-12, "fatol": 1e-14})
        is_found = bracket.success & root.success
        is_at_the_limit = np.any(np.abs(root.f_bracket) == _CANNOT_FLOW, axis=0) & (np.abs(root.f_x) > 1e-9)
        return Root(np.where(is_found, value_at(root.x, rows), np.nan), is_found & ~is_at_the_limit)


def _scale_of_search(cases: Cases, sought: str, guess: Array) -> Callable[[Array, Integers], Array]:
    """Return the unknown as a function of a position that is 0 at the guess. The miss is nearly straight in it."""
    if sought != "pressure_drop":
        return lambda position, rows: guess[rows] * np.exp(position)
    static_head, velocity_head = heads_of(cases)
    if cases.setup.piece.is_signed:
        return lambda position, rows: guess[rows] + velocity_head[rows] * np.sinh(position)
    return lambda position, rows: static_head[rows] + (guess[rows] - static_head[rows]) * np.exp(position)


def heads_of(cases: Cases) -> tuple[Array, Array]:
    """Return each case's static head and velocity head, in Pa. Neither depends on the drop."""
    line = ReducedCases(cases.at(pressure_drop=0.0)).reduction.unexpanded
    return -line.drop, line.mass_flux**2 / (2 * line.density)


def first_guess(cases: Cases, correlation: Correlation, sought: str) -> Array:
    """Return a drop of one velocity head, a bore for about 1 m/s, or a flow in the middle of a fit's rows."""
    if sought == "diameter":
        return np.sqrt(cases.readings["flow"])
    if sought == "pressure_drop":
        return np.add(*heads_of(cases))
    at_unit_flow = ReducedCases(cases.at(flow=1.0, pressure_drop=0.0))
    if correlation.middle_reynolds and not at_unit_flow.reduction.line.flow_curve:
        return np.asarray(correlation.middle_reynolds / at_unit_flow["reynolds"])
    return np.broadcast_to(at_unit_flow["flow_area"], cases.count)


@dataclass(frozen=True)
class Solved:
    state: ReducedCases
    """Of the cases with their answer, which is NaN where there is none."""
    sought: str
    regimes: Regimes
    regime: Integers
    transition: dict[str, Array]
    """The answers if 'laminar' and if 'turbulent', in the cases that may be either."""

    @property
    def answer(self) -> Array:
        return self.state.cases.readings[self.sought]

    @property
    def shares(self) -> list[tuple[Correlation, Mask]]:
        """Return each correlation with the cases that it has answered."""
        is_answered, is_laminar = np.isfinite(self.answer), self.regime == physics.LAMINAR
        if self.regimes.is_one:
            return [(self.regimes.main, is_answered)]
        return [(self.regimes.laminar, is_answered & is_laminar), (self.regimes.turbulent, is_answered & ~is_laminar)]


def solve_by_regime(cases: Cases, regimes: Regimes, sought: str) -> Solved:
    """Solve under the laminar and the turbulent correlation, and keep the answer that lies in its own regime."""
    rig = cases.setup.rig

    def under(correlation: Correlation) -> tuple[Array, ReducedCases]:
        root = solve(cases, correlation, sought, first_guess(cases, correlation, sought))
        # Without a root, the Re of a given flow and bore is still known.
        reached = np.nan_to_num(root.reached) if sought == "pressure_drop" else root.reached
        return root.answer, ReducedCases(cases.at(**{sought: reached}))

    if_turbulent, fast = under(regimes.turbulent)
    if regimes.is_one:
        return Solved(ReducedCases(cases.at(**{sought: if_turbulent})), sought, regimes, fast["regime"], {})
    if_laminar, slow = under(regimes.laminar)
    is_laminar = slow["reynolds"] < rig.laminar_below
    is_turbulent = ~is_laminar & (fast["reynolds"] >= rig.turbulent_above)
    if rig.yielding:
        is_turbulent &= regimes.turbulent(fast) * fast["reynolds"] > _CLEARLY_ABOVE_LAMINAR
    if np.any(np.isnan(if_laminar) & np.isfinite(if_turbulent) & ~is_turbulent & np.isnan(slow["poiseuille"])):
        raise InputError(
            "The flow may be laminar, and a section given by area and perimeter has no known laminar law. Use a fit."
        )
    answer = np.where(is_laminar, if_laminar, if_turbulent)
    is_either = ~is_laminar & ~is_turbulent & np.isfinite(answer)
    regime = np.select(
        [is_laminar, is_turbulent, is_either],
        [physics.LAMINAR, physics.TURBULENT, physics.TRANSITIONAL],
        physics.UNKNOWN,
    )
    transition = {}
    if is_either.any():
        transition["laminar"] = np.where(is_either, if_laminar, np.nan)
        transition["turbulent"] = np.where(is_either, if_turbulent, np.nan)
    return Solved(ReducedCases(cases.at(**{sought: answer})), sought, regimes, regime, transition)


def transition_velocity(state: ReducedCases, law: Correlation) -> Array:
    """Return the velocity at which a fluid with a yield stress turns turbulent, in each case's bore.

    That is where the turbulent law rises above the laminar one, and Re is above the laminar limit.
    """
    from scipy.optimize.elementwise import find_root

    cases = state.cases
    area = np.broadcast_to(state["flow_area"], cases.count)

    def beyond_transition(log_velocity: Array, rows: Integers) -> Array:
        rows = rows.astype(int)
        trial = ReducedCases(cases.take(rows).at(flow=np.exp(log_velocity) * area[rows], pressure_drop=0.0))
        above_laminar = law(trial) * trial["reynolds"] - _CLEARLY_ABOVE_LAMINAR
        return np.asarray(np.minimum(above_laminar, trial["reynolds"] - cases.setup.rig.laminar_below))

    searched = math.log(1e-3), math.log(1e3)
    return np.exp(find_root(beyond_transition, searched, args=(np.arange(cases.count),), tolerances={"xatol": 1e-7}).x)
