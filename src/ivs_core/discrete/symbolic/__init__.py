"""The discrete action and its variation in SymPy, for reading. The stepper uses neither."""
