"""Measured functions: piecewise polynomials, as data, in SymPy and as nodes."""

from __future__ import annotations

import hashlib
import math
import weakref
from typing import Any, ClassVar

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from sympy import Expr, FunctionClass

from ivs_core.errors import InputError
from ivs_core.first_use import BUILDING, built_once
from ivs_core.graph.nodes import Node

FAR = 1e300  # stands for an infinite knot, so that differences stay finite
SMOOTH_THROUGHOUT = 1000  # the smoothness of a single polynomial

_HIGHEST_DEGREE = 30
_ROUNDOFF = 1024 * np.finfo(float).eps


class Table:
    """A function that is a polynomial between each two `knots`. Its end pieces are continued.

    `coefficients[j, i]` multiplies (x − knots[i])^(degree − j), as in SciPy's PPoly.
    """

    name: str
    data: NDArray[np.float64]  # −FAR, the knots, FAR, and the rows of coefficients
    knots: NDArray[np.float64]
    coefficients: NDArray[np.float64]
    digest: str  # of the numbers alone

    def __init__(self, name: str, knots: ArrayLike, coefficients: ArrayLike) -> None:
        knots, coefficients = np.asarray(knots, float), np.asarray(coefficients, float)
        if fault := _fault(knots, coefficients):
            raise InputError(f"Cannot use the function {name}: {fault}")
        raw = np.concatenate([[-FAR], knots, [FAR], coefficients.ravel()]).tobytes()
        data, count = np.frombuffer(raw), len(knots)  # An array on bytes cannot be written.
        vars(self).update(
            name=name,
            data=data,
            knots=data[1 : count + 1],
            coefficients=data[count + 2 :].reshape(coefficients.shape),
            digest=hashlib.sha256(raw).hexdigest()[:32],
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Table cannot be changed.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.name, self.digest) == (other.name, other.digest)

    def __hash__(self) -> int:
        return hash((self.name, self.digest))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.name, self.knots, self.coefficients)

    def __repr__(self) -> str:
        span = f"from {self.knots[0]:g} to {self.knots[-1]:g}"
        return f"<Table {self.name} of degree {self.degree}, with {len(self.knots)} knots {span}>"

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def pieces(self) -> int:
        return len(self.knots) - 1

    @built_once
    @np.errstate(all="ignore")
    def smoothness(self) -> int:
        """How many derivatives are continuous to round-off; −1 if the value itself jumps."""
        widths, every = np.diff(self.knots), np.arange(self.pieces)
        sizes = _horner(np.abs(self.coefficients), widths, 0)
        for order in range(self.degree + 1):
            ends, starts = (self.on_piece(every, at, order) for at in (widths, 0 * widths))
            noise = _ROUNDOFF * math.perm(self.degree, order) * sizes / widths**order
            if (np.abs(ends[:-1] - starts[1:]) > noise[:-1] + noise[1:]).any():
                return order - 1
        return SMOOTH_THROUGHOUT

    def __call__(self, x: ArrayLike, order: int = 0) -> NDArray[np.float64]:
        """The values, or those of a derivative."""
        x = np.asarray(x, float)
        piece = self.piece_at(x)
        return self.on_piece(piece, x - self.knots[piece], order)

    def piece_at(self, x: ArrayLike) -> NDArray[np.intp]:
        return np.where(np.isnan(x), 0, np.searchsorted(self.knots[1:-1], x, side="right"))

    def on_piece(self, piece: NDArray[np.intp], offset: Any, order: int) -> NDArray[np.float64]:
        return _horner(self.coefficients[:, piece], offset, order)

    def of(self, argument: Expr, order: int = 0) -> Measured:
        """The function, or a derivative of it, in a formula."""
        with BUILDING:  # Formulas are equal only if their classes are one object.
            if (kind := _CLASSES.get((self, order))) is None:
                fields = {"table": self, "order": order}
                kind = _CLASSES[self, order] = FunctionClass("Measured", (Measured,), fields)
        return kind(argument)

    def piece_node(self, x: Node) -> Node:
        return x.graph.node("piece", x, value=self)

    def knot_node(self, index: Node) -> Node:
        """The knot of an index from −1, where it is −FAR, to one past the last, where it is FAR."""
        return self._entry(index + 1, 0, self.pieces + 3)

    def node(self, x: Node, order: int, piece: Node | None) -> Node:
        """A derivative at x, by the polynomial of the given piece or else of that which holds x."""
        piece = self.piece_node(x) if piece is None else piece
        starts = range(self.pieces + 3, len(self.data), self.pieces)
        rows = [self._entry(piece, start, self.pieces) for start in starts]
        return _horner(rows, x - self._entry(piece, 1, self.pieces), order)

    def _entry(self, index: Node, start: int, count: int) -> Node:
        """data[start + index], with the index clamped to the `count` entries from there."""
        return index.graph.node("entry", index, value=(self, start, count))


def _horner(rows: Any, offset: Any, order: int) -> Any:
    value = 0 * offset
    for power, row in zip(range(len(rows) - 1, order - 1, -1), rows, strict=False):
        value = value * offset + row * float(math.perm(power, order))
    return value


def _fault(knots: NDArray[np.float64], coefficients: NDArray[np.float64]) -> str | None:
    if knots.ndim != 1 or len(knots) < 2 or coefficients.shape[1:] != (len(knots) - 1,):
        return "it needs two knots at least, and one polynomial between each two."
    if not 0 < len(coefficients) <= _HIGHEST_DEGREE + 1:
        return f"its degree must be from 0 to {_HIGHEST_DEGREE}. Use more pieces of a lower degree."
    if not ((np.abs(knots) < FAR).all() and np.isfinite(coefficients).all()):
        return "its knots and coefficients must be finite. Remove any NaN or inf from the data."
    return None if (np.diff(knots) > 0).all() else "its knots must increase."


class Measured(sympy.Function):
    """A table's derivative of some order, at a formula. `Table.of` makes a subclass for each.

    No derivative becomes 0, even above the degree: it stands for the jumps of the lower ones too.
    """

    table: ClassVar[Table]
    order: ClassVar[int]
    nargs = 1
    is_number = False  # Even at a constant, which may be outside the table's range.

    def fdiff(self, argindex: int = 1) -> Expr:
        return self.table.of(self.args[0], self.order + 1)

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 4, 10_000, f"{cls.table.name} {cls.order:03} {cls.table.digest}"

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*self.args, self.class_key()[2])

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Table.of, (self.table, self.args[0], self.order)

    def _eval_evalf(self, prec: int) -> Expr | None:
        x = self.args[0].evalf()
        is_inside = x.is_Number and x.is_finite and self.table.knots[0] <= x <= self.table.knots[-1]
        return sympy.Float(float(self.table(float(x), self.order))) if is_inside else None

    @property
    def label(self) -> str:
        return self.table.name + "'" * self.order

    def _sympystr(self, printer: Any) -> str:
        return f"{self.label}({printer._print(self.args[0])})"

    def _sympyrepr(self, printer: Any) -> str:
        return f"Measured({self.class_key()[2]!r}, {printer._print(self.args[0])})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Function(self.label)(*self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = printer._print(sympy.Symbol(self.table.name)) + "'" * self.order
        call = rf"{name}{{\left({printer._print(self.args[0])} \right)}}"
        return call if exp is None else f"{{{call}}}^{{{exp}}}"


_CLASSES: weakref.WeakValueDictionary[tuple[Table, int], Any] = weakref.WeakValueDictionary()
