"""An equation as a function for the one quantity that it defines."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from fitting.correlations.formulas.arithmetic import Evaluator, evaluator, explicit_side, solve_implicit
from fitting.correlations.formulas.syntax import Equation, Node, operation, parse
from fitting.physics.arrays import Values
from fitting.physics.laws import PER_FANNING, Convention
from fitting.pieces.registry import BY_SYMBOL

FRICTION_FACTORS: dict[str, Convention] = {"f_darcy": "darcy", "f_fanning": "fanning"}
REYNOLDS = ("Re", "reynolds")
_TYPICAL_FANNING = 0.005
"""Where the search for the root of an implicit formula starts: a turbulent f in the middle of the Moody chart."""


def quantity_of(equation: Equation) -> str:
    """Return the name of what the equation gives, or '' if it names no such thing.

    K, Cd and f_bed count only on the left or alone on the right. Anywhere else they are coefficients.
    """
    for name in equation.names:
        if name in FRICTION_FACTORS:
            return name
    candidates = [node.text for node in equation.left.names()]
    if equation.right.kind == "name":
        candidates.append(equation.right.text)
    return next((name for name in candidates if name in BY_SYMBOL), "")


@dataclass(frozen=True)
class Relation:
    """An equation, explicit or implicit, that gives one quantity from its other names. Re is spelled ``reynolds``."""

    equation: Equation
    quantity: str

    @classmethod
    def of(cls, text: str, where: str = "The formula") -> "Relation":
        """Read a formula for a friction factor or a piece's coefficient. ``where`` starts the message of a mistake."""
        equation = parse(text, where).substituted({"Re": Node("name", "reynolds")})
        return cls(equation, quantity_of(equation))

    @property
    def is_of_pipe(self) -> bool:
        return self.quantity in FRICTION_FACTORS

    @property
    def convention(self) -> Convention:
        """That of its friction factor. Any other quantity counts as Fanning's, which scales nothing."""
        return FRICTION_FACTORS.get(self.quantity, "fanning")

    @property
    def other_names(self) -> list[str]:
        """All names but the quantity and Re: the further inputs and the coefficients."""
        return [name for name in self.equation.names if name not in (self.quantity, "reynolds")]

    @cached_property
    def explicit(self) -> Node | None:
        """What the quantity equals, or None if the equation is implicit."""
        return explicit_side(self.equation, self.quantity)

    @property
    def gap(self) -> Node:
        """The left side less the right."""
        return operation("-", self.equation.left, self.equation.right)

    @cached_property
    def _work_out(self) -> Evaluator:
        return evaluator(self.explicit or self.gap)

    def __call__(self, known: Mapping[str, Values]) -> Values:
        if self.explicit:
            return self._work_out(known)
        return self.root_near(_TYPICAL_FANNING * PER_FANNING[self.convention] if self.is_of_pipe else 1.0, known)

    def root_near(self, typical: float, known: Mapping[str, Values]) -> Values:
        """Solve an implicit equation, starting from a typical value of the quantity."""
        return solve_implicit(lambda trial: self.gap_at(trial, known), typical)

    def gap_at(self, trial: Values, known: Mapping[str, Values]) -> Values:
        """Return an implicit equation's left side less its right, at a trial value of the quantity."""
        return self._work_out({**known, self.quantity: trial})
