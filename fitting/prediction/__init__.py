"""Predict and size: the reduction of a run, solved for the flow, the drop or the bore."""
