"""Formulas of pipe flow: pure NumPy, SI in and out, Fanning friction factors unless a name says otherwise."""
