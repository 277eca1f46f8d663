"""The Galerkin rules with Gauss quadrature, from the midpoint rule to order 16."""
