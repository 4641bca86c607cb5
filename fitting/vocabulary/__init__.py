"""Units, roles, flags, the wording of numbers, and the word lists."""
