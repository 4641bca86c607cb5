"""Findings and conclusions, and the fit stage that gathers them."""
