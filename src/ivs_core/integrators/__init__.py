"""Integrators: how a scheme starts, what lies between its steps, and what its states say."""
