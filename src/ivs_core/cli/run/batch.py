"""`ivs run` for a problem file with a [batch]."""

from __future__ import annotations

import argparse
from collections.abc import Callable

import numpy as np

from ivs_core.cli import FAILED, INTERRUPTED
from ivs_core.cli.run.signals import handled_signals
from ivs_core.errors import InputError, Interrupted
from ivs_core.runs.batch.result import Batch

_MOST_CAUSES = 3


def carry_out_batch(run: Callable[[], Batch], arguments: argparse.Namespace) -> int:
    """The exit status says whether any member has failed. The files hold all that was done."""
    if arguments.plot is not None:
        raise InputError("A batch takes no --plot. Write it to a file with --out.")
    with handled_signals() as signals:
        try:
            batch, status = run(), 0
        except Interrupted as stop:
            batch, status = stop.solution, INTERRUPTED
        except InputError as error:
            raise InputError(f"{arguments.problem}: {error}") from None
        signals.running = False
        for path in arguments.out:
            batch.save(path)
        print(repr(batch).strip("<>"))
        for member in (failed := np.flatnonzero(batch.status == "failed"))[:_MOST_CAUSES]:
            print(f"member {member}: {batch.cause(member)}")
        if arguments.out:
            print(f"\nwrote {', '.join(arguments.out)}")
    return status or (INTERRUPTED if signals.deferred else FAILED * bool(len(failed)))
