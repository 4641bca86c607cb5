"""The Python front on the pipeline."""
