"""Arrow blocks, their schema and provenance, results, atomic output and workers."""
