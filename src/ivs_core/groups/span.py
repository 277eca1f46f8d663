"""Linear algebra of vector fields over the constants, decided at seeded points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from ivs_core.graph.numeric import numeric, sample

Field = Sequence[Expr]

# Far above round-off, and far below the distance between two fields that really differ.
_TOLERANCE = 1e-8


def first_outside_span(
    fields: Sequence[Field], basis: Sequence[Field], coordinates: Sequence[Symbol]
) -> int | None:
    """The index of the first field that is no constant combination of the basis, if any."""
    columns = _columns([*basis, *fields], coordinates)
    known = columns[:, : len(basis)]
    outside = (i for i in range(len(fields)) if not _spans(known, columns[:, len(basis) + i]))
    return next(outside, None)


def first_dependent(fields: Sequence[Field], coordinates: Sequence[Symbol]) -> int | None:
    """The index of the first field that is a constant combination of those before it, if any."""
    columns = _columns(fields, coordinates)
    return next((i for i in range(len(fields)) if _spans(columns[:, :i], columns[:, i])), None)


def _columns(fields: Sequence[Field], coordinates: Sequence[Symbol]) -> np.ndarray:
    """One unit column for each field: its components at enough points to tell all apart."""
    components = [component for field in fields for component in field]
    points = sample(components, coordinates, len(fields) + 4)
    values, bounds = numeric(components, coordinates).with_bounds(points)
    # A field that is zero in disguise must not have its round-off scaled up to a unit column.
    values = np.where(np.abs(values) > 1e-13 * bounds, values, 0.0)
    by_field = values.reshape(len(points), len(fields), -1)
    columns = by_field.transpose(0, 2, 1).reshape(-1, len(fields))
    for axis in (0, 1, 0):
        norms = np.linalg.norm(columns, axis=axis, keepdims=True)
        columns = columns / np.where(norms > 0, norms, 1.0)
    return columns


def _spans(columns: np.ndarray, target: np.ndarray) -> bool:
    weights = np.linalg.lstsq(columns, target, rcond=1e-12)[0]
    return bool(np.linalg.norm(columns @ weights - target) < _TOLERANCE)
