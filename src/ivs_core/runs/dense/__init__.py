"""Dense output: states between those that a run has kept."""
