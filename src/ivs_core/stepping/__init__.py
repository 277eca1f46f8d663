"""The one stepper, the runs that drive it, and their results."""
