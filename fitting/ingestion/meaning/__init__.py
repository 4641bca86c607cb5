"""Columns → roles and units."""
