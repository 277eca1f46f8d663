"""Expression graphs: the form in which formulas are differentiated, evaluated and compiled."""
