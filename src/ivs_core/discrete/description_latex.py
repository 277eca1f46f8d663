"""LaTeX for MathJax and for pdflatex with amsmath."""

from __future__ import annotations

from collections.abc import Iterable

from ivs_core.calculus.printing import latex as formula


def aligned(rows: Iterable[str]) -> str:
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def words(text: str) -> str:
    return rf"\text{{{''.join(c if c.isalnum() else ' ' for c in text)}}}"
