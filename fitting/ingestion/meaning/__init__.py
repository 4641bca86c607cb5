"""Columns → roles and units, or the doubts that stand in the way."""
