"""From evaluated rows to the weighted points that are fitted, and smooth curves through those."""
