"""Steps that end on the switches of a Lagrangian: its kinks, and the knots of its tables."""
