"""The step for a tolerance: trial runs, and the search among them."""
