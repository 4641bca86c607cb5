"""Density and viscosity of a fluid at (T, p), for whole arrays."""
