"""Curves between two ends: the action, made stationary in all points at once."""
