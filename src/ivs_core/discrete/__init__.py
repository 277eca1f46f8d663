"""Discrete Lagrangians: rules, meshes, invariantization, and their variation."""
