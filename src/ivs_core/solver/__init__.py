"""One step's equations, and the compiled loop that solves them again and again."""
