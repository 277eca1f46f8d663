"""LaTeX in which a name, whatever it holds, stays a name."""

from __future__ import annotations

import re

from sympy import Basic, Symbol
from sympy.printing.latex import LatexPrinter

from ivs_core.formulas.indexed import stem_and_index
from ivs_core.formulas.latex_names import GREEK
from ivs_core.formulas.names import canonical

_LETTERS = {letter: f"\\{name} " for name, letter in GREEK.items()} | {"ℓ": r"\ell "}
_COMMANDS = (*GREEK, "varphi", "vartheta", "varepsilon", "varrho", "ell", "hbar")
_PARTS = re.compile(r"(Δ(?=.))?(.+?)([0-9]*)(?:_(.+?))?", re.DOTALL)


def latex(expr: Basic) -> str:
    """LaTeX for an expression, without dollar signs. Point j of u prints as u_{k+j}."""
    return _Printer().doprint(expr)


def latex_name(name: str, point: str = "") -> str:
    """`point` is LaTeX for a last subscript."""
    parts = _PARTS.fullmatch(name)
    if not parts:
        return "{}"
    delta, stem, digits, suffix = parts.groups()
    words = (_word(word, upright=False) for word in (suffix or "").split("_"))
    subscript = ",".join(filter(None, [digits, *words, point]))
    text = _word(stem, upright=True) + (f"_{{{subscript}}}" if subscript else "")
    return rf"{{\Delta {text}}}" if delta else text


def _word(word: str, *, upright: bool) -> str:
    for name in _COMMANDS:  # tautau is the suffix of a second derivative by tau
        if word and not word.replace(name, ""):
            return " ".join([f"\\{name}"] * word.count(name))
    text = "".join(map(_character, word)).strip()
    return rf"\mathrm{{{text}}}" if upright and len(word) > 1 else text


def _character(character: str) -> str:
    if letter := _LETTERS.get(character) or _LETTERS.get(canonical(character)):
        return letter
    if character.isalnum():
        return character
    return {"_": r"\_", " ": r"\ ", "-": "-"}.get(character, "?")


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: Symbol, style: str = "plain") -> str:
        if place := stem_and_index(expr):
            return latex_name(place[0], f"k{place[1]:+d}".removesuffix("+0"))
        return latex_name(expr.name)
