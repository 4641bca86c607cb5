"""The two conventions of the friction factor, by name."""

from fitting.errors import InputError
from fitting.physics.laws import PER_FANNING


class ConventionNeeded(TypeError):
    """A call for a pipe's friction factor did not say which."""

    def __init__(self, call: str) -> None:
        super().__init__(f"{call}() of a pipe's friction factor needs convention='fanning' or convention='darcy'.")


def per_fanning(convention: str) -> float:
    """The friction factor of a convention over Fanning's."""
    if str(convention).lower() not in PER_FANNING:
        raise InputError(f"The convention must be 'fanning' or 'darcy', not {convention!r}.")
    return PER_FANNING[convention.lower()]
