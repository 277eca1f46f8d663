"""Run the benchmarks: all of them, or those named."""

from __future__ import annotations

import argparse
import importlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.curves import curve_momenta, group_against_plain
from benchmarks.dense_output import dense_output
from benchmarks.root_loop import root_loop
from benchmarks.roundoff import roundoff
from benchmarks.scaling import ensembles, long_runs
from benchmarks.size import first_answers, large_runs
from benchmarks.startup import startup
from benchmarks.two_ends import two_ends


def with_peers(name: str) -> Callable[[Path], None]:
    """The part of this name, whose module is imported only if it runs."""

    def part(folder: Path) -> None:
        try:
            module = importlib.import_module(f"benchmarks.{name}")
        except ModuleNotFoundError as error:
            raise SystemExit(
                f"{error.name} is missing. Install the peers: "
                'pip install --only-binary heyoka ".[benchmarks]"'
            ) from None
        getattr(module, name)(folder)

    part.__name__ = name
    return part


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            *map(with_peers, ("one_call", "batches", "work_precision")),
            *(dense_output, root_loop, startup, long_runs, ensembles, roundoff),
            *(curve_momenta, group_against_plain, two_ends, large_runs, first_answers),
        )
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--out", type=Path, default=Path("build/benchmarks"), help="for plots and tables"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"no part {min(unknown)!r}; there are {', '.join(parts)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["IVS_CACHE_DIR"] = cache
        for name in arguments.parts or parts:
            parts[name](arguments.out)


if __name__ == "__main__":
    main()
