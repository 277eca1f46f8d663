"""Finds the point symmetries of a Lagrangian, in exact arithmetic."""
