"""The integrators of the collocation rule, for Lagrangians with higher derivatives."""
