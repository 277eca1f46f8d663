"""What a description is made of, whether it is set as text or as LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeVar

import attrs
from sympy import Expr, Function, Symbol

from ivs_core.display.points import HALFWAY
from ivs_core.formulas.indexed import name_parts

Piece = TypeVar("Piece")
INDEX_LETTERS = ("k", "n", "m", "r")


class Partial(Function):
    """Partial(f, z) stands for ∂f/∂z."""


class Total(Function):
    """Total(i, f) stands for the sum of f over the stages i."""


@attrs.frozen
class Row:
    """label: left = the sum of the terms. The label and the left side may be missing."""

    left: Expr | None
    terms: Sequence[Expr]
    label: str | Symbol = ""


@attrs.frozen
class Note:
    """Words, with symbols among them."""

    parts: Sequence[str | Expr]

    @property
    def pieces(self) -> list[str | Expr]:
        """Its words and formulas, one by one."""
        split = (part.split() if isinstance(part, str) else [part] for part in self.parts)
        return [piece for pieces in split for piece in pieces]


@attrs.frozen
class Section:
    heading: str
    lines: Sequence[Row | Note]


def stem_and_subscript(symbol: Symbol, index: str) -> tuple[str, str]:
    """("u", "k+1") for u[1], ("u", "k-1/2") for the midpoint u½[-1], ("V", "k,i") for V[0,i]."""
    stem, j, stages = name_parts(symbol)
    if j is None:
        return stem, stages
    offset = f"{2 * j + 1:+d}/2" if stem.endswith(HALFWAY) else f"{j:+d}".removesuffix("+0")
    return stem.removesuffix(HALFWAY), index + offset + stages


def filled(pieces: Iterable[tuple[Piece, int]], width: int) -> list[list[Piece]]:
    """Pieces with their widths, on as few lines as will hold them a space apart."""
    lines: list[list[Piece]] = []
    room = 0
    for piece, size in pieces:
        if size > room or not lines:
            lines.append([])
            room = width
        lines[-1].append(piece)
        room -= size + 1
    return lines
