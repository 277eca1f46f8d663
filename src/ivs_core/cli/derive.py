"""`ivs derive`: a problem's scheme and its conserved quantities, to read."""

from __future__ import annotations

import argparse

from ivs_core.cli.choice import add_problem_arguments, chosen_problem, chosen_scheme
from ivs_core.errors import InputError

SUMMARY = "print a problem's scheme and its conserved quantities, as text or LaTeX"


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, required=True)
    parser.add_argument("--latex", action="store_true", help="print LaTeX instead of text")


def execute(arguments: argparse.Namespace) -> int:
    from ivs_core.calculus.formula import write_formula
    from ivs_core.calculus.printing import latex

    scheme = chosen_scheme(chosen_problem(arguments), arguments)
    if hasattr(scheme, "describe"):
        print(scheme.describe(latex=arguments.latex))
    elif hasattr(scheme, "equations"):
        for each in scheme.equations:
            print(rf"\[ {latex(each)} = 0 \]" if arguments.latex else f"{write_formula(each)} = 0")
    else:
        raise InputError("This scheme is a plugin's own code, and has no equations to print.")
    return 0
