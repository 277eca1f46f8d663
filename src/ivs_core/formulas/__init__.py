"""Formulas as users write them: the parser, names, the symbols of jets and stencils, printing."""
