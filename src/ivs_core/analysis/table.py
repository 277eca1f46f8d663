"""Columns of numbers as aligned text."""

from __future__ import annotations

import math
from collections.abc import Iterable


def format_error(error: float) -> str:
    return f"{error:.2e}"


def format_order(order: float) -> str:
    return f"{order:.2f}" if math.isfinite(order) else ""


def aligned(columns: Iterable[tuple[str, Iterable[str]]]) -> str:
    """A line of headings, then a line for each row."""
    cells = [[heading, *column] for heading, column in columns]
    widths = [max(map(len, column)) for column in cells]
    rows = zip(*cells, strict=True)
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
