"""The exponential of a constant matrix, in real closed form."""

import sympy
from sympy import Symbol

from ivs_core.algebra.work import TooLarge, expanded, factored, paid


def matrix_exponential(matrix: sympy.Matrix, time: Symbol) -> sympy.Matrix:
    size = matrix.rows
    if (matrix**size).is_zero_matrix:
        powers = ((time * matrix) ** k / sympy.factorial(k) for k in range(1, size))
        return sum(powers, sympy.eye(size))
    # M³ = cM holds for rotations and boosts, and gives Rodrigues' formula at once.
    square = matrix**2
    c = (square**2).trace() / square.trace() if square.trace() != 0 else sympy.S.Zero
    if matrix.is_diagonal():
        return sympy.diag(*(sympy.exp(time * rate) for rate in matrix.diagonal()))
    if c != 0 and (square * matrix - c * matrix).expand().is_zero_matrix:
        rate = sympy.sqrt(abs(c))
        if c.is_negative:
            odd, even = sympy.sin(rate * time), sympy.cos(rate * time)
        else:
            up, down = sympy.exp(rate * time), sympy.exp(-rate * time)
            odd, even = (up - down) / 2, (up + down) / 2
        return (sympy.eye(size) + matrix * odd / rate + square * (even - 1) / c).expand()
    real = sympy.Dummy(real=True)
    # SymPy does not come to an end with eigenvalues that need more than square roots.
    for factor in sympy.Mul.make_args(factored(matrix.charpoly(real).as_expr(real))):
        if sympy.degree(factor.as_base_exp()[0], real) > 2:
            raise TooLarge
    general = (real * matrix).exp().applyfunc(lambda entry: expanded(sympy.re(paid(entry))))
    return general.xreplace({real: time})
