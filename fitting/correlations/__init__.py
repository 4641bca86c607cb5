"""The built-in forms, a user's formulas and laws, and the choice among them."""
