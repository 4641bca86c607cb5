"""Least squares, moments, robust curves and plateaus. Nothing here knows about pipes."""
