"""The limits on a formula, and the refusal that its readers raise."""

from __future__ import annotations

MAX_LENGTH = 8_000_000
MAX_VARIABLES = 50_000
MAX_TERMS = 500_000  # of SymPy's sums in one formula
MAX_NESTING = 40  # brackets, calls and exponents inside one another, in text
MAX_DEPTH = 100  # levels of the expression tree; SymPy recurses several frames for each
MAX_DIGITS = 1000
MAX_EXPONENT = 1000
MAX_ORDER = 20
MAX_INDEX = 1000
MAX_WORK = 10_000_000  # of SymPy's evaluation, and as much again for each 100,000 characters


class Refusal(Exception):
    """Why a formula cannot be read. `read_formula` adds which formula, and shows the place."""

    def __init__(self, reason: str, position: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.position = position
