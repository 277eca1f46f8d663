"""Run the benchmarks: all of them, or those named."""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.curves import curve_momenta, group_against_plain
from benchmarks.root_loop import root_loop
from benchmarks.scaling import ensembles, long_runs, roundoff
from benchmarks.startup import startup
from benchmarks.two_ends import two_ends


def work_precision(folder: Path) -> None:
    try:
        from benchmarks.work_precision import work_precision as with_peers
    except ModuleNotFoundError as error:
        raise SystemExit(
            f"{error.name} is missing. Install the peers: "
            'pip install --only-binary heyoka ".[benchmarks]"'
        ) from None
    with_peers(folder)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            *(work_precision, root_loop, startup, long_runs, ensembles, roundoff),
            *(curve_momenta, group_against_plain, two_ends),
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


main()
