"""Runs of an integrator, and their results."""
