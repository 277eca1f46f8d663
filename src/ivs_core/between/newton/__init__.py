"""Newton's method on equations that couple only neighbouring points."""
