"""The one door through which the reduction takes its numbers."""

from collections.abc import Mapping

import numpy as np

from fitting.physics.arrays import Values
from fitting.rig.setup import Setup
from fitting.vocabulary.error_sources import ErrorSource


class Readings:
    """The constants and the columns of some rows that share one setup, in SI.

    It notes what is read, so that a setting with no effect can be named. Two subclasses run the same reduction for
    another purpose: ``uncertainty`` moves one quantity, and ``example`` hands out numbers that keep their working.

    So a formula takes ``readings[name]``. A flag, which only looks at a cell, takes ``readings.given[name]``.
    """

    def __init__(self, setup: Setup, columns: Mapping[str, Values]) -> None:
        """Several taps are one entry of ``columns``, under their role, with a column for each tap."""
        self.setup = setup
        self.given: dict[str, Values] = {name: np.float64(value) for name, value in setup.constants.items()}
        self.given |= columns
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> Values:
        self.use(name)
        return self.quantity(name, self.given[name])

    def use(self, *settings: str) -> None:
        """Note that these settings have an effect, although they are not read as measured numbers."""
        self.used.update(settings)

    def quantity(self, name: str, value: Values) -> Values:
        """Pass on a quantity whose uncertainty a user may state, whether it was read or worked out from others."""
        return value

    def moved(self, value: Values, moves: Mapping[ErrorSource, float]) -> Values:
        """Pass on a value from other rows, which each of these errors moves by so much per standard uncertainty."""
        return value

    def tap(self, number: int) -> Values:
        """Return the reading of one of several taps, counted from 0."""
        return self.given[self.setup.loss.lead][:, number]
