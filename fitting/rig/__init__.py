"""The settings of a run: their keys, loading them, and the setup of one pipe and fluid."""
