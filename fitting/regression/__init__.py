"""Evaluated rows → fits, intervals, comparisons and findings."""
