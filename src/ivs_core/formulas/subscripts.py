"""SymPy's `Indexed` as a plain name: q[3] is q3, u[1, 2] is u1_2, and q_t[3] is q3_t."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from sympy import Derivative, Indexed, IndexedBase

from ivs_core.errors import InputError
from ivs_core.formulas.latex_names import without_latex
from ivs_core.formulas.limits import MAX_VARIABLES


def numbered(base: str, indices: Sequence[int], independent: str | None = None) -> str:
    """The indices go before the subscript of a derivative by the independent variable."""
    return "_".join(map(str, indices)).join(_around_indices(base, independent))


@functools.lru_cache(maxsize=256)
def _around_indices(base: str, independent: str | None) -> tuple[str, str]:
    stem, suffix = without_latex(base), ""
    if independent and (parts := re.fullmatch(f"(.+)(_(?:{re.escape(independent)})+)", stem)):
        stem, suffix = parts.groups()
    return stem + "_" * stem[-1:].isdigit(), suffix


def name_of(element: Indexed, independent: str | None = None) -> str:
    """Empty, unless the indices are whole numbers from 0."""
    if not all(index.is_Integer and index.p >= 0 for index in element.indices):
        return ""
    return numbered(element.base.name, [index.p for index in element.indices], independent)


def elements(items: Iterable[Any]) -> Iterator[Any]:
    """The items, with all the elements of an IndexedBase in its place."""
    for item in items:
        if not isinstance(item, IndexedBase):
            yield item
        elif item.shape and all(n.is_Integer and n > 0 for n in item.shape):
            if np.prod([float(n) for n in item.shape]) > MAX_VARIABLES:
                raise InputError(f"{item} has more than {MAX_VARIABLES:,} elements, the limit.")
            yield from (item[index] for index in np.ndindex(*map(int, item.shape)))
        else:
            raise InputError(
                f"The IndexedBase {item} has no size. Give it one, as in IndexedBase('{item}', "
                f"shape=(10,)), or list its elements: [{item}[i] for i in range(10)]."
            )


def _shape_of(base: IndexedBase) -> tuple[int, ...] | None:
    is_known = base.shape and all(n.is_Integer for n in base.shape)
    return tuple(map(int, base.shape)) if is_known else None


def spread_for_members(pairs: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    """As `spread`, where an array may have a further axis in front, for the members of a batch."""
    for key, value in pairs:
        base = key.expr if isinstance(key, Derivative) else key
        shape = _shape_of(base) if isinstance(base, IndexedBase) else None
        if shape and np.asarray(value, dtype=object).shape[1:] == shape:
            keys = [each for each, _ in spread([(key, 0)])]
            yield from zip(keys, np.reshape(value, (len(value), -1)).T, strict=True)
        else:
            yield from spread([(key, value)])


def spread(pairs: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    """Keys and values, where an IndexedBase has an array of them, or one for all its elements."""
    for key, value in pairs:
        base = key.expr if isinstance(key, Derivative) else key
        if not isinstance(base, IndexedBase):
            yield key, value
            continue
        values = np.asarray(value, dtype=object)
        if values.ndim and (shape := _shape_of(base)) and values.shape != shape:
            raise InputError(
                f"{base} has the shape {shape}, and its values have {values.shape}. Give one for "
                "each element, or a single one for all."
            )
        keys = [base[k] for k in np.ndindex(values.shape)] if values.ndim else [*elements([base])]
        if base is not key:
            keys = [Derivative(each, *key.variable_count) for each in keys]
        yield from zip(keys, values.flat if values.ndim else [value] * len(keys), strict=True)
