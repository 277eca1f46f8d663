"""One step of the collocation rule, for the stepper: as it stands, or in a moving frame."""
