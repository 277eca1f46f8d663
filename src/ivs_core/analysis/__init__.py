"""Errors, orders of convergence, plots and experiments."""
