"""The Galerkin rules of order 4 to 16, with Gauss quadrature."""
