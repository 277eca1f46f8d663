"""A description as one display of LaTeX, for MathJax and for pdflatex with amsmath."""

from __future__ import annotations

import re
from collections.abc import Iterable

from sympy import Expr, Symbol
from sympy.printing.latex import LatexPrinter

from ivs_core.display.layout import Note, Row, Section, filled, stem_and_subscript
from ivs_core.display.text import StencilPrinter, TextPrinter, signed
from ivs_core.formulas.names import canonical
from ivs_core.formulas.printing import latex_name

# In characters of the plain text, of which a typeset fraction takes about half.
_WORDS_WIDTH, _TERMS_WIDTH = 80, 150
# MathJax and TeX read these differently inside \text, and alike outside it.
_IN_MATH = {c: "\\" + c for c in "_#$%&{}"} | {
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "<": "{<}",
    ">": "{>}",
    "|": "|",
    "−": "{-}",
}


def as_latex(sections: Iterable[Section], index: str) -> str:
    printer, plain, rows = _Printer(index, fold_frac_powers=True), TextPrinter(index), []
    for section in sections:
        if section.heading:
            rows.append(rf"\textbf{{{section.heading}}}")
        for line in section.lines:
            texts = (
                _note(line, printer, plain)
                if isinstance(line, Note)
                else _row(line, printer, plain)
            )
            rows += [rf"\quad {text}" for text in texts]
    return "$$\\begin{aligned}\n& " + " \\\\\n& ".join(rows) + "\n\\end{aligned}$$"


def _note(note: Note, printer: _Printer, plain: TextPrinter) -> list[str]:
    pieces = [
        (_words(p), len(p)) if isinstance(p, str) else (printer.doprint(p), len(plain.doprint(p)))
        for p in note.pieces
    ]
    lines = (r"\text{ }".join(line) for line in filled(pieces, _WORDS_WIDTH))
    joined = (re.sub(r"\\text\{ \}(?=\\text\{[,.])", "", line) for line in lines)
    return [_merged(line) for line in joined]


def _merged(line: str) -> str:
    return re.sub(r"(?:\\text\{[^{}]*\})+", lambda run: run[0].replace(r"}\text{", ""), line)


def _row(row: Row, printer: _Printer, plain: TextPrinter) -> list[str]:
    label = _words(row.label) if isinstance(row.label, str) else printer.doprint(row.label)
    start = rf"{label}\text{{:}}\quad " if label else ""
    if row.left is not None:
        start += f"{printer.doprint(row.left)} = "
    terms = [(s + printer.doprint(t), len(plain.doprint(t)) + 2) for s, t in signed(row.terms)]
    lines = enumerate(filled(terms, _TERMS_WIDTH))
    return [(r"\qquad {}" if i else start) + " ".join(line) for i, line in lines]


def _words(text: str) -> str:
    return _merged("".join(map(_character, canonical(text))))


def _character(character: str) -> str:
    if character in _IN_MATH:
        return _IN_MATH[character]
    if not character.isascii() and (letter := latex_name(character)).startswith("\\"):
        return letter + " "
    plain = character.isalnum() or (character.isascii() and character.isprintable())
    return rf"\text{{{character if plain else ' '}}}"


class _Printer(StencilPrinter, LatexPrinter):
    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        stem, subscript = stem_and_subscript(expr, self._index)
        primes, stem = "'" * stem.count("′"), stem.replace("′", "").replace(".", "_")
        stem = "".join(c if c == "ℓ" else canonical(c) for c in stem)
        text = latex_name(stem, subscript.replace("_", r"\_"))
        # TeX has no accented letters in mathematics.
        text = re.sub(r"[^\x00-\x7f]+", lambda run: rf"\text{{{run[0]}}}", text)
        return f"{{{text}{primes}}}" if primes else text

    def _print_Partial(self, expr: Expr) -> str:
        return r"\frac{{\partial {}}}{{\partial {}}}".format(*map(self._print, expr.args))

    def _print_Total(self, expr: Expr) -> str:
        stage, term = map(self._print, expr.args)
        summand = rf"\left({term}\right)" if expr.args[1].is_Add else term
        return rf"\sum_{{{stage}}} {summand}"
