"""The driver, which takes a run from its start to its end."""
