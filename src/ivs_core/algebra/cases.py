"""Formulas by cases, built so that SymPy's work stays bounded."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

import sympy

from ivs_core.graph.kinks import Case


def by_cases(cases: Iterable[Case]) -> sympy.Expr:
    """A Piecewise. SymPy would join equal neighbours by multiplying their conditions out."""
    groups = groupby(cases, key=lambda case: case[0])
    return sympy.Piecewise(
        *((value, sympy.Or(*(when for _, when in group))) for value, group in groups)
    )
