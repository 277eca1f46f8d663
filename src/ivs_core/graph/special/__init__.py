"""Special functions: their classes in SymPy, and their values from SciPy's routines."""
