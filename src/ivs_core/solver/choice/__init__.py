"""The choice of each step, on the mesh "auto"."""
