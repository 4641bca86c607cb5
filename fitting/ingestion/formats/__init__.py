"""Bytes → grids of cells."""
