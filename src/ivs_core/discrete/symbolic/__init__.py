"""A derived Lagrangian and its gradient in SymPy, for reading. The stepper uses neither."""
