"""The rows beside published laws, beside other groups, and beside a solvent."""
