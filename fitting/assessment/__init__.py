"""Judges the fits: verdicts on published laws, differences between groups, and findings."""
