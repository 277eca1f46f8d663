"""The step of a variational scheme on a stencil of points, and how to solve it quickly."""
