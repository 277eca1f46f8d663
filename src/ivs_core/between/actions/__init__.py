"""The whole action of a problem with two ends, as compiled terms."""
