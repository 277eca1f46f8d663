"""Calculus on jets: the Euler operator, generators and total derivatives."""
