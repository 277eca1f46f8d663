"""The shapes of the terms in a long text, read off its tokens before they are parsed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sympy import Rational, Symbol

from ivs_core.algebra.templates import Templates
from ivs_core.formulas import arithmetic
from ivs_core.formulas.limits import Refusal
from ivs_core.formulas.scope import Scope
from ivs_core.formulas.tokens import Token

_LONGEST_TERM = 400  # tokens. A text of no more is not worth the trouble.
_OPERATORS = frozenset("+-*/^√(")
_AFTER_FACTOR = frozenset((*"+-*/),", ""))
_ENDS = frozenset((*"+-),=<>&|", "<=", ">=", ""))
_MOST_BITS = 900  # of a coefficient that needs none of the checks on constants


class Shaped(NamedTuple):
    """A term is its `coefficient` times its `shape` with the `symbols` in the gaps."""

    shape: tuple[str | None, ...]
    symbols: list[Symbol]
    coefficient: Rational
    end: int


class LongSums:
    def __init__(self, tokens: Sequence[Token], scope: Scope) -> None:
        self._tokens, self._scope = tokens, scope
        self._numbers: dict[str, Rational] = {}
        self.templates = Templates()

    def at(self, start: int) -> Shaped | None:
        """The term whose sign is this token; None if it is better left to the parser."""
        try:
            return self._shaped(start) if len(self._tokens) > _LONGEST_TERM else None
        except Refusal:  # The parser will say where.
            return None

    def _shaped(self, start: int) -> Shaped | None:
        tokens, find = self._tokens, self._scope.find
        shape: list[str | None] = []
        symbols: list[Symbol] = []
        above, below = -1 if tokens[start].text == "-" else 1, 1
        depth, before = 0, "*"
        for index in range(start + 1, start + _LONGEST_TERM):
            kind, text, _ = tokens[index]
            word: str | None = text
            if kind == "name":
                if (symbol := find(text)) is not None:
                    symbols.append(symbol)
                    word = None
            elif kind == "sign" or kind == "end":
                if not depth and text in _ENDS and before not in _OPERATORS:
                    if not above or max(abs(above), below).bit_length() > _MOST_BITS:
                        return None
                    return Shaped(tuple(shape), symbols, Rational(above, below), index)
                if text == "(":
                    if shape and shape[-1] in (None, "'"):
                        return None
                    depth += 1
                elif text == ")":
                    depth -= 1
                elif kind == "end" or text == "[":
                    return None
            elif kind == "primes":
                if not shape or shape[-1] is not None:
                    return None
                symbols[-1], word = self._scope.differentiate(symbols[-1], len(text)), "'"
            elif kind == "superscript":
                word = f"^{text}"
            elif not depth and before in "*/" and tokens[index + 1].text in _AFTER_FACTOR:
                if (number := self._numbers.get(text)) is None:
                    number = self._numbers[text] = arithmetic.number(text)
                p, q = (number.p, number.q) if before == "*" else (number.q, number.p)
                if not q:
                    return None
                above, below, word = above * p, below * q, "#"
            shape.append(word)
            before = text
        return None
