"""Moving frames: cross-sections, their normalization equations, and the invariants."""
