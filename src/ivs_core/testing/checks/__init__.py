"""The properties that the kit checks."""
