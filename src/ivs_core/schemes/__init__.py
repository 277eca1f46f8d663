"""Schemes: deriving them, and running them once or many times."""
