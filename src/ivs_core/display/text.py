"""A description as wrapped plain text."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from sympy import Expr, Mul, Pow, Symbol
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from ivs_core.display.layout import Note, Row, Section, filled, stem_and_subscript
from ivs_core.display.terms import is_negative, positive_first

WIDTH = 88
_INDENT, _HANGING = " " * 2, " " * 6


def as_text(sections: Iterable[Section], index: str) -> str:
    printer, blocks = TextPrinter(index), []
    for section in sections:
        lines = [text for line in section.lines for text in _wrapped(line, printer)]
        blocks.append("\n".join([section.heading, *lines]))
    return "\n\n".join(blocks)


def _wrapped(line: Row | Note, printer: TextPrinter) -> list[str]:
    if isinstance(line, Note):
        words = [p if isinstance(p, str) else printer.doprint(p) for p in line.pieces]
        rows = filled(((word, len(word)) for word in words), WIDTH - len(_INDENT))
        return [_INDENT + re.sub(r" ([,.])", r"\1", " ".join(row)) for row in rows]
    label = line.label if isinstance(line.label, str) else printer.doprint(line.label)
    pieces = ["".join(c if c.isprintable() else " " for c in label) + ":"] if label else []
    if line.left is not None:
        pieces.append(f"{printer.doprint(line.left)} =")
    room = WIDTH - len(_HANGING)
    for sign, term in signed(line.terms):
        pieces += _broken(sign + printer.doprint(term), room)
    rows = filled(((piece, len(piece)) for piece in pieces), room)
    return [(_HANGING if i else _INDENT) + " ".join(row) for i, row in enumerate(rows)]


def signed(terms: Sequence[Expr]) -> list[tuple[str, Expr]]:
    """Each term of a sum as the sign before it and the rest."""
    pairs = []
    for i, term in enumerate(terms):
        if i and is_negative(term):
            multiple, rest = term.as_coeff_Mul()
            factors = [-multiple] * (multiple != -1 or rest == 1) + list(Mul.make_args(rest))
            pairs.append(("- ", Mul(*(factors[:1] if rest == 1 else factors), evaluate=False)))
        else:
            pairs.append(("+ " if i else "", term))
    return pairs


def _broken(term: str, room: int) -> list[str]:
    """A term that no line can hold breaks before its inner signs, or else between factors."""
    if len(term) <= room:
        return [term]
    parts = re.split(r" (?=[-+] )", term)
    return [p for part in parts for p in (re.split(r"(?=\*)", part) if part[room:] else [part])]


def _with_shared_roots(product: Mul) -> Expr:
    """√a·√b as √(a·b), which it equals wherever it is real."""
    roots, others = defaultdict(list), []
    for factor in product.args:
        base, exponent = factor.as_base_exp()
        if base.is_Symbol and exponent.is_Rational and not exponent.is_Integer:
            roots[exponent].append(base)
        else:
            others.append(factor)
    if all(len(bases) == 1 for bases in roots.values()):
        return product
    return Mul(*others, *(Pow(Mul(*bases), exponent) for exponent, bases in roots.items()))


class StencilPrinter(Printer):
    """What text and LaTeX share. It comes before one of SymPy's printers among the bases."""

    def __init__(self, index: str, **settings: bool) -> None:
        super().__init__(settings)
        self._index = index

    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        return positive_first(expr.as_ordered_terms())

    def _print_Mul(self, expr: Mul) -> str:
        return super()._print_Mul(_with_shared_roots(expr))


class TextPrinter(StencilPrinter, StrPrinter):
    def doprint(self, expr: Expr) -> str:
        return super().doprint(expr).replace("**", "^")

    def _print_Symbol(self, expr: Symbol) -> str:
        stem, subscript = stem_and_subscript(expr, self._index)
        return f"{stem}[{subscript}]" if subscript else stem

    def _print_Exp1(self, expr: Expr) -> str:
        return "exp(1)"

    def _print_Partial(self, expr: Expr) -> str:
        return "∂{}/∂{}".format(*map(self._print, expr.args))

    def _print_Total(self, expr: Expr) -> str:
        return "Σ_{}({})".format(*map(self._print, expr.args))
