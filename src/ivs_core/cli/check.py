"""`ivs check`: the conformance kit on a registered group or problem."""

from __future__ import annotations

import argparse
import textwrap
from collections import Counter
from collections.abc import Iterator
from tempfile import TemporaryDirectory

SUMMARY = "check a registered group or problem: axioms, frame, invariance, conservation"

_LABELS = {"passed": "ok", "failed": "FAILED", "skipped": "skipped"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a group or a problem; see `ivs plugins`")
    parser.add_argument("--scheme", help="a scheme of the problem, instead of its default")
    parser.add_argument(
        "--examples", type=int, default=25, metavar="N", help="examples for each check (25)"
    )


def execute(arguments: argparse.Namespace) -> int:
    from hypothesis.configuration import set_hypothesis_home_dir

    counts: Counter[str] = Counter()
    # Hypothesis would leave a folder of caches wherever the command is run.
    with TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)
        try:
            for check, status, detail in _outcomes(arguments):
                counts[status] += 1
                below = "\n" + textwrap.indent(detail, " " * 10)
                shown = check + below if status == "failed" else f"{check:<29} {detail}"
                print(f"{_LABELS[status]:<8}{shown}", flush=True)
        finally:
            set_hypothesis_home_dir(None)
    print(f"{arguments.name}: " + ", ".join(f"{counts[status]} {status}" for status in _LABELS))
    return int(counts["failed"] > 0)


def _outcomes(arguments: argparse.Namespace) -> Iterator[tuple[str, str, str]]:
    from ivs_core.testing.report import outcomes
    from ivs_core.testing.subject import subject_of

    subject = subject_of(arguments.name, arguments.scheme, arguments.examples)
    return ((outcome.check, outcome.status, outcome.detail) for outcome in outcomes(subject))
