"""Meshes: ways for the independent variable to advance."""
