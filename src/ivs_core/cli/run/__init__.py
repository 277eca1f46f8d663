"""`ivs run`: solve a problem, print a summary, and write and plot the points."""

from __future__ import annotations

import argparse

from ivs_core.cli.choice import add_problem_arguments

SUMMARY = "solve a registered problem or a problem file"


def configure(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, required=False)
    run = parser.add_argument_group("the run, where it differs from the problem's own")
    end, step = run.add_mutually_exclusive_group(), run.add_mutually_exclusive_group()
    kept = run.add_mutually_exclusive_group()
    end.add_argument("--steps", metavar="N", help="the number of points after the start")
    end.add_argument("--until", metavar="X", help="the independent variable's last value")
    run.add_argument("--length", metavar="S", help="the whole curve's invariant length")
    step.add_argument("--h", metavar="H", help="the step, over the same span")
    step.add_argument("--points", metavar="FILE.csv", help="start from these points")
    run.add_argument("--tol", metavar="TOL", help="choose the steps for this tolerance")
    run.add_argument("--max-step", metavar="H", help='the longest step on the mesh "auto"')
    kept.add_argument("--every", metavar="N", help="keep each N-th point, and the last")
    kept.add_argument(
        "--at", metavar="LIST", help="keep only these places: 1,2,pi or the grid 0,0.1,...,10"
    )

    files = parser.add_argument_group("files")
    files.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write the points (.csv) or the whole run (.npz); may be repeated",
    )
    files.add_argument("--plot", metavar="FILE", help="draw the run (.png, .pdf or .svg)")
    files.add_argument("--checkpoint", metavar="FILE.npz", help="save the run as it goes")
    files.add_argument("--checkpoint-seconds", metavar="S", help="time between checkpoints (60)")
    files.add_argument("--resume", metavar="FILE.npz", help="continue a saved run")


def execute(arguments: argparse.Namespace) -> int:
    from ivs_core.cli.run.job import carry_out

    return carry_out(arguments)
