"""The two ends as numbers, for one value of each parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np
from sympy import Expr, S

from ivs_core.between.statement import EndValues, Statement
from ivs_core.errors import InputError
from ivs_core.formulas.jets import JetSpace
from ivs_core.graph.function import Array

LENGTH = "length"


@attrs.frozen(eq=False)
class End:
    """`values` go by their place in x, u, u_x, u_xx, …, and hold no slopes.

    Slopes and tangents are `normals`, to which the curve is perpendicular. If they leave it no
    freedom, it has a `direction`, which `is_oriented` if it was given as a tangent.
    """

    values: Mapping[int, float]
    normals: Array
    direction: Array | None
    is_oriented: bool

    @classmethod
    def of(cls, given: EndValues, statement: Statement, names: list[str], size: int) -> End:
        values = {names.index(name): statement.number(v) for name, v in given.values.items()}
        if given.tangent:
            direction = _unit(np.array(list(map(statement.number, given.tangent))))
            return cls(values, perpendiculars(direction), direction, True)
        slopes = {k - size + 1: values.pop(k) for k in range(size, 2 * size - 1) if k in values}
        normals = np.zeros((len(slopes), size))
        for normal, (k, slope) in zip(normals, slopes.items(), strict=True):
            normal[0], normal[k] = -slope / math.hypot(1, slope), 1 / math.hypot(1, slope)
        is_whole = len(slopes) == size - 1
        way = _unit(np.array([1.0, *slopes.values()])) if is_whole else None
        return cls(values, normals, way, False)


def _unit(vector: Array) -> Array:
    if not (length := math.hypot(*vector)):
        raise InputError("A tangent is zero, so it has no direction. Give one such as (1, 0).")
    return vector / length


def perpendiculars(unit: Array) -> Array:
    """Orthonormal rows. In the plane, the one row points to the left."""
    side = math.copysign(1.0, unit[0])
    axis = unit.copy()
    axis[0] += side
    return side * (np.eye(len(unit)) - np.outer(axis, axis) / abs(axis[0]))[1:]


@attrs.frozen(eq=False)
class Ends:
    """`integrals` has the value of each integral that is held, the length first."""

    start: End
    end: End
    integrals: Mapping[str, float]

    def heading(self, *, turns: bool) -> float:
        """−1 if x falls from the start to the end. On a graph, a tangent tells that too."""
        first, last = self.start.values.get(0), self.end.values.get(0)
        if first is not None and last is not None and first != last:
            return math.copysign(1.0, last - first)
        oriented = (
            end.direction for end in (self.start, self.end) if end.is_oriented and not turns
        )
        return next((math.copysign(1.0, each[0]) for each in oriented if each is not None), 1.0)


def held_integrands(statement: Statement, jets: JetSpace, length: Expr) -> dict[str, Expr]:
    """By the names of their multipliers. A length that is x only places an end."""
    found = {f"integral {k}": each for k, each in enumerate(statement.integrals, start=1)}
    names_x = any(jets.independent in end.values for end in (statement.start, statement.end))
    if statement.length is None or (length == S.One and names_x):
        return found
    return {LENGTH: length} | found


def ends_of(statement: Statement, names: list[str], size: int, held: Mapping[str, Expr]) -> Ends:
    """`names` are those that an end may fix, and a point has `size` coordinates."""
    start, end = (End.of(each, statement, names, size) for each in (statement.start, statement.end))
    values = list(map(statement.number, statement.integrals.values()))
    if statement.length is not None:
        length = statement.number(statement.length)
        if length <= 0:
            raise InputError(f"length must be positive, not {length:g}.")
        if LENGTH in held:
            values.insert(0, length)
        else:
            start, end = _apart(start, end, length, names[0])
    return Ends(start, end, dict(zip(held, values, strict=True)))


def _apart(start: End, end: End, length: float, x: str) -> tuple[End, End]:
    first, last = start.values.get(0), end.values.get(0)
    if first is None:
        return attrs.evolve(start, values={**start.values, 0: end.values[0] - length}), end
    if last is None:
        return start, attrs.evolve(end, values={**end.values, 0: first + length})
    if not math.isclose(abs(last - first), length, rel_tol=1e-12):
        raise InputError(
            f"There are too many conditions: this scheme's length is the advance in {x}, which "
            f"the ends fix at {abs(last - first):g}, and not at {length:g}. To hold the arc "
            "length, give its integrand in `integrals`, or derive the scheme with a group of "
            "rotations and shifts."
        )
    return start, end
