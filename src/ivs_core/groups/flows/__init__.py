"""Closed forms for the flows of vector fields."""
