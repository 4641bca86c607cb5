"""Do the data fix each coefficient? If not, the curve may still be good while its coefficients mean nothing.

``redundant`` checks structural identifiability, and ``loose`` practical: Raue et al., Bioinformatics 25 (2009).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fitting.regression.solution import Solution
from fitting.storage.results import Parameter

_LOOSEST_EXPONENT = 0.5
"""A standard error. Beyond it the rows cannot tell a constant from a straight line."""
_WIDEST_EXPONENT_IN_A_SUM = 1.0
"""The width of an interval. In a sum of terms, the other coefficients change by decades across a wider one."""
_THROUGH_LEVELS = 0.1
"""A coefficient depends on the levels if their heights make this share of its standard error. A slope that all levels
show for themselves has far less, and an exponent of the variable has nearly all.
"""


@dataclass(frozen=True)
class Unidentified:
    cause: Literal["redundant", "too_few_levels", "loose"]
    coefficients: tuple[str, ...]
    """Those that are not fixed; for 'loose', the one that shows it best comes first."""
    variables: tuple[str, ...] = ()
    """For 'too_few_levels'."""


def redundant(solution: Solution) -> Unidentified | None:
    """Coefficients that can change together without changing the curve, as in a × b: the Jacobian lacks rank."""
    columns = solution.jacobian / np.linalg.norm(solution.jacobian, axis=0)
    _, sizes, directions = np.linalg.svd(columns, full_matrices=False)
    idle = directions[sizes < 1e-8 * sizes[0]]
    names = np.array(solution.problem.free)[np.linalg.norm(idle, axis=0) > 1e-3]
    return Unidentified("redundant", tuple(names.tolist())) if len(names) else None


def loose(solution: Solution, parameters: Mapping[str, Parameter]) -> Unidentified | None:
    """Coefficients with an open interval, and exponents that could be almost anything."""
    exponents, is_a_sum = solution.structure.abscissa_exponents, len(solution.structure.linear) > 1

    def is_loose(name: str) -> bool:
        (low, high), error = parameters[name].ci95, parameters[name].stderr or math.inf
        if low is None or high is None:
            return True
        if name in exponents and is_a_sum:
            return high - low >= _WIDEST_EXPONENT_IN_A_SUM
        return name in exponents and error > _LOOSEST_EXPONENT

    names = [name for name in solution.problem.free if is_loose(name)]
    if not names:
        return None
    exponents_of_those = [name for name, factor in exponents.items() if name in names or factor in names]
    return Unidentified("loose", tuple(dict.fromkeys((*exponents_of_those, *names))))


def too_few_levels(solution: Solution) -> Unidentified | None:
    """A curve that passes through every level, as a line does through two, cannot show how far a level may be off."""
    levels = solution.noise.levels
    if levels is None:
        return None
    unknown = {
        variable: members / np.linalg.norm(members, axis=0)
        for variable, members, dof in zip(solution.problem.table.levels, levels.members, levels.dof, strict=True)
        if dof == 0
    }
    if not unknown:
        return None
    through_levels = np.linalg.norm(solution.gain @ np.hstack(list(unknown.values())), axis=1)
    depends = through_levels > _THROUGH_LEVELS * np.linalg.norm(solution.gain, axis=1)
    return Unidentified("too_few_levels", tuple(np.array(solution.problem.free)[depends].tolist()), tuple(unknown))
