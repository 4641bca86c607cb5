"""Grids → tables, with their headers, titles and constants."""
