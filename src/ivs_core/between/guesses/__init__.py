"""From nothing, or from a rough curve, to a first solution."""
