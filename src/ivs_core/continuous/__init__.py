"""The continuous Lagrangian, its constraints and Noether's theorem."""
