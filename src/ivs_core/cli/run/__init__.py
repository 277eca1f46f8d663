"""`ivs run`: solve a problem, print a summary, and write and plot the points."""

from __future__ import annotations

import argparse

from ivs_core.cli.choice import add_problem_arguments

SUMMARY = "solve a registered problem or a problem file"


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, required=False)
    run = parser.add_argument_group("changes to the problem's own run")
    end, step = run.add_mutually_exclusive_group(), run.add_mutually_exclusive_group()
    kept = run.add_mutually_exclusive_group()
    end.add_argument(
        "--steps",
        metavar="N",
        help="end after N steps; with two ends, divide the curve into N steps",
    )
    end.add_argument(
        "--until", metavar="X", help="end where the independent variable, such as the time, is X"
    )
    run.add_argument(
        "--length",
        metavar="S",
        help="end where the curve has the length S, as its group measures it",
    )
    step.add_argument(
        "--h", metavar="H", help="the size of each step; the run still covers the same span"
    )
    step.add_argument(
        "--points",
        metavar="FILE.csv",
        help="start from a table that holds just the starting points",
    )
    run.add_argument(
        "--tol",
        metavar="TOL",
        help="choose the steps for this tolerance on the error, such as 1e-8",
    )
    run.add_argument(
        "--max-step",
        metavar="H",
        help='the longest step, where the steps are chosen as the run goes (the mesh "auto")',
    )
    kept.add_argument("--every", metavar="N", help="keep each N-th point, and the last")
    kept.add_argument(
        "--at",
        metavar="LIST",
        help="keep only the points at these values of the independent variable (or of the length, "
        "if the run ends at one): a list such as 1,2,pi or a grid such as 0,0.1,...,10",
    )

    files = parser.add_argument_group("files")
    files.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write the points (.csv) or the whole run (.npz); may be repeated",
    )
    files.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the curve and the drift of its quantities (.png, .pdf or .svg)",
    )
    files.add_argument(
        "--checkpoint",
        metavar="FILE.npz",
        help="save the run as it goes, so that --resume can continue it",
    )
    files.add_argument(
        "--checkpoint-seconds", metavar="S", help="the seconds between checkpoints (default: 60)"
    )
    files.add_argument(
        "--resume", metavar="FILE.npz", help="continue a run that --checkpoint or --out saved"
    )


def execute(arguments: argparse.Namespace) -> int:
    from ivs_core.cli.run.job import carry_out

    return carry_out(arguments)
