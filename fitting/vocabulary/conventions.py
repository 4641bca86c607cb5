"""The two conventions of the friction factor, by name."""

from fitting.errors import InputError
from fitting.physics.laws import PER_FANNING


def per_fanning(convention: str) -> float:
    """The friction factor of a convention over Fanning's."""
    if str(convention).lower() not in PER_FANNING:
        raise InputError(f"The convention must be 'fanning' or 'darcy', not {convention!r}.")
    return PER_FANNING[convention.lower()]
