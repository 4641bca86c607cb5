"""Formulas as text: reading them, working them out, and writing them in other notations."""
