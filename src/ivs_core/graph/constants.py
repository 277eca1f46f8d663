"""The exponents and matrices that nodes hold. Each is made once, and is quick to compare."""

from __future__ import annotations

import functools
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike


class Exponent(Fraction):
    @functools.cached_property
    def number(self) -> float:
        return float(self)

    @functools.cached_property
    def less_one(self) -> Exponent:
        return exponent_of(self - 1)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.number)


def exponent_of(exponent: Fraction | int) -> Exponent:
    if type(exponent) is Exponent:
        return exponent
    return _exponent(exponent.numerator, exponent.denominator)


_exponent = functools.lru_cache(maxsize=4096)(Exponent)


class Matrix(tuple[tuple[float, ...], ...]):
    @functools.cached_property
    def transposed(self) -> Matrix:
        return matrix_of(np.transpose(self))

    @functools.cached_property
    def absolute(self) -> Matrix:
        return Magnitudes(matrix_of(np.abs(self)))

    @functools.cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


class Magnitudes(Matrix):
    """It carries bounds on round-off, so one with larger entries would serve too."""


def matrix_of(rows: ArrayLike) -> Matrix:
    if isinstance(rows, Matrix):
        return rows
    return _matrix(np.asarray(rows, float).tobytes(), len(rows))  # type: ignore[arg-type]


@functools.lru_cache(maxsize=4096)
def _matrix(entries: bytes, row_count: int) -> Matrix:
    return Matrix(map(tuple, np.frombuffer(entries).reshape(row_count, -1).tolist()))
