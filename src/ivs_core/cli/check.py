"""`ivs check`: the conformance kit on a registered group or problem."""

from __future__ import annotations

import argparse
import textwrap
from collections import Counter
from tempfile import TemporaryDirectory

SUMMARY = "test that a registered group or problem keeps its symmetries"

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
            from ivs_core.testing.report import outcomes
            from ivs_core.testing.scope import scope
            from ivs_core.testing.subject import subject_of

            subject = subject_of(arguments.name, arguments.scheme, arguments.examples)
            print(textwrap.fill(scope(subject), 100), end="\n\n")
            for each in outcomes(subject):
                counts[each.status] += 1
                shown = f"{each.check:<29} {each.detail}"
                if each.status == "failed":
                    shown = f"{each.check}\n{textwrap.indent(each.detail, ' ' * 10)}"
                print(f"{_LABELS[each.status]:<8}{shown}", flush=True)
        finally:
            set_hypothesis_home_dir(None)
    print(f"\n{arguments.name}: " + ", ".join(f"{counts[status]} {status}" for status in _LABELS))
    return int(counts["failed"] > 0)
