"""Measured functions as users give them: SciPy's splines, and tables of points."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from math import comb
from typing import Any

import numpy as np

from ivs_core.errors import InputError, shown
from ivs_core.formulas.limits import Refusal
from ivs_core.formulas.names import read_name, require_distinct
from ivs_core.graph.function import Array
from ivs_core.graph.tables import Table

Pieces = tuple[Array, Array]  # the knots and coefficients of a Table

_FORMS = "Give a spline of scipy.interpolate, a pair (xs, ys), or an array of rows (x, y)."
_SCALAR = "its values are vectors. Declare a function for each component."


def read_functions(functions: Mapping[Any, Any] | None) -> dict[str, Table]:
    """Checked names with their tables."""
    if functions is None:
        return {}
    if not isinstance(functions, Mapping):
        raise InputError(
            "Functions are names with splines or tables, such as {'k': (times, values)}, "
            f"not {shown(functions)}."
        )
    names = [read_name(key, "a function") for key in functions]
    require_distinct(names)
    return {name: _table(name, each) for name, each in zip(names, functions.values(), strict=True)}


def _table(name: str, given: Any) -> Table:
    if isinstance(given, Table):
        return given if given.name == name else Table(name, given.knots, given.coefficients)
    try:
        with np.errstate(all="ignore"):
            return Table(name, *(_of_spline(given) if callable(given) else _of_points(given)))
    except Refusal as refusal:
        raise InputError(f"Cannot use the function {name}: {refusal.reason}") from None


def _of_spline(given: Any) -> Pieces:
    # Whoever has one of SciPy's splines has imported their module.
    if (scipy := sys.modules.get("scipy.interpolate")) is not None:
        if isinstance(given, scipy.UnivariateSpline):
            knots, weights = given.get_knots(), given.get_coeffs()
            degree = len(weights) - len(knots) + 1
            return _of_basis(np.pad(knots, degree, mode="edge"), _scalars(weights, 1), degree)
        if isinstance(given, scipy.BSpline):
            return _of_basis(given.t, _scalars(given.c, 1), given.k)
        if isinstance(given, scipy.BPoly):
            given = scipy.PPoly.from_bernstein_basis(given)
        if isinstance(given, scipy.PPoly):
            return _ascending(given.x, _scalars(given.c, 2))
        if isinstance(given, getattr(scipy, "interp1d", ())):
            return _of_interp1d(given)
    raise Refusal(
        f"{shown(given)} is Python code, which cannot be compiled or differentiated. Write its "
        "formula out, or sample it: xs = np.linspace(a, b, 1000), and give "
        "scipy.interpolate.CubicSpline(xs, [f(x) for x in xs])."
    )


def _of_basis(knots: Array, weights: Array, degree: int) -> Pieces:
    from scipy.interpolate import BSpline

    spline = BSpline(knots, weights, degree)
    inner = np.unique(knots[degree : len(knots) - degree])
    orders = np.arange(degree + 1)
    rows = np.array([spline(inner[:-1], order) for order in orders])
    return inner, (rows / np.cumprod(np.maximum(orders, 1.0))[:, None])[::-1]


def _ascending(knots: Array, rows: Array) -> Pieces:
    """Without the pieces of no width, which SciPy makes of a B-spline's repeated knots."""
    if knots[0] > knots[-1]:  # Each polynomial is expanded anew, about its lower end.
        widths, old = np.diff(knots), rows[::-1]
        new = [
            sum(comb(k, j) * old[k] * widths ** (k - j) for k in range(j, len(old)))
            for j in range(len(old))
        ]
        knots, rows = knots[::-1], np.array(new)[::-1, ::-1]
    is_wide = np.diff(knots) != 0
    return knots[np.append(is_wide, True)], rows[:, is_wide]


def _of_interp1d(given: Any) -> Pieces:
    xs, ys = _sorted(_numbers(given.x), _scalars(given.y, 1))
    # It shows its kind in no public attribute.
    match getattr(given, "_kind", None):
        case "linear":
            return xs, np.array([np.diff(ys) / np.diff(xs), ys[:-1]])
        case "spline":
            return _of_spline(given._spline)
        case "previous":
            return xs, ys[None, :-1]
        case "next":
            return xs, ys[None, 1:]
        case "nearest" | "nearest-up":
            return np.concatenate([xs[:1], (xs[:-1] + xs[1:]) / 2, xs[-1:]]), ys[None]
    raise Refusal("this kind of interp1d is not known. Use scipy.interpolate.make_interp_spline.")


def _of_points(given: Any) -> Pieces:
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    columns = [_numbers(each) for each in given] if is_pair else []
    if not is_pair or (isinstance(given, list) and all(each.shape == (2,) for each in columns)):
        table = _numbers(given)
        if table.ndim != 2 or 2 not in table.shape:
            raise Refusal(f"its data have the shape {table.shape}. {_FORMS}")
        columns = list(table.T if table.shape[1] == 2 else table)
    xs, ys = columns
    if xs.ndim != 1 or ys.shape[:1] != xs.shape:
        raise Refusal(
            f"its xs have the shape {xs.shape} and its ys {ys.shape}. Give a y for each x."
        )
    xs, ys = _sorted(xs, _scalars(ys, 1))

    from scipy.interpolate import CubicSpline

    try:
        return xs, CubicSpline(xs, ys).c
    except ValueError:
        raise Refusal("its slopes overflow. Choose other units.") from None


def _sorted(xs: Array, ys: Array) -> tuple[Array, Array]:
    if len(xs) < 2:
        raise Refusal(f"it needs two points at least, and has {len(xs)}.")
    if len(bad := np.flatnonzero(~(np.isfinite(xs) & np.isfinite(ys)))):
        raise Refusal(f"its point ({xs[bad[0]]}, {ys[bad[0]]}) is not finite. Remove that point.")
    if xs[0] > xs[-1]:
        xs, ys = xs[::-1], ys[::-1]
    if len(bad := np.flatnonzero(np.diff(xs) <= 0)):
        first, second = xs[bad[0] :][:2]
        raise Refusal(
            f"the argument x = {first} is repeated. Keep one value for it, or their mean."
            if first == second
            else f"its xs are out of order at {first} and {second}. Sort the points."
        )
    return xs, ys


def _scalars(values: Any, axes: int) -> Array:
    array = _numbers(values)
    if any(length != 1 for length in array.shape[axes:]):
        raise Refusal(_SCALAR)
    return array.reshape(array.shape[:axes])


def _numbers(values: Any) -> Array:
    if np.ma.is_masked(values):
        raise Refusal("some of its data are masked. Remove those points.")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iufO":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise Refusal(f"{shown(values)} is no array of real numbers. {_FORMS}")
