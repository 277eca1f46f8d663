"""Long sums: as text, and as the `Sum` of SymPy."""
