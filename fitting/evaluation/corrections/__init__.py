"""What is estimated from the rows, and then amends their reduction. Each is one file, with one interface."""
