"""Exact algebra over SymPy, and the limits on its work."""
