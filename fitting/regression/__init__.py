"""Evaluated rows → weighted points → fits with their intervals."""
