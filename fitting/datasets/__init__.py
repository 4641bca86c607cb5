"""Public data sets: where each comes from, and the rig that reads it."""
