"""`ivs derive`: a problem's scheme and its conserved quantities, to read."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

from ivs_core.cli.choice import add_problem_arguments, chosen_problem, chosen_scheme
from ivs_core.errors import InputError

SUMMARY = "print a problem's scheme and its conserved quantities, as text or LaTeX"

_MOST_OPERATIONS_UNSPLIT = 60


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, required=True)
    parser.add_argument("--latex", action="store_true", help="print LaTeX instead of text")


def execute(arguments: argparse.Namespace) -> int:
    scheme = chosen_scheme(chosen_problem(arguments), arguments, automatic=True)
    if hasattr(scheme, "describe"):
        print(scheme.describe(latex=arguments.latex))
    elif hasattr(scheme, "equations"):
        print(*_equation_lines(scheme.equations, arguments.latex), sep="\n")
    else:
        raise InputError(
            "This scheme is a plugin's own code, and has no equations to print. Choose another "
            "with --scheme, if the problem has one."
        )
    return 0


def _equation_lines(equations: Sequence[Any], as_latex: bool) -> Iterator[str]:
    """Difference equations as they were given. The repeated parts of long ones get names."""
    import sympy

    from ivs_core.formulas.formula import write_formula
    from ivs_core.formulas.printing import latex

    parts = []
    if sum(map(sympy.count_ops, equations)) > _MOST_OPERATIONS_UNSPLIT:
        parts, equations = sympy.cse(list(equations), sympy.numbered_symbols("w", start=1))
    yield (
        "This scheme is given by difference equations, not derived from a Lagrangian. Each step "
        "solves them for the last point."
    )
    if parts:
        yield f"They are the last {len(equations)} lines; those before name their repeated parts."
    yield ""
    for left, right in [*parts, *((sympy.S.Zero, equation) for equation in equations)]:
        if as_latex:
            yield f"$${latex(left)} = {latex(right)}$$"
        else:
            yield f"{write_formula(left)} = {write_formula(right)}"
