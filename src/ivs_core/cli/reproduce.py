"""`ivs reproduce`: the plugins' experiments, checked against their published values."""

from __future__ import annotations

import argparse
import csv
import io
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ivs_core.errors import InputError, IVSError, suggestion

if TYPE_CHECKING:
    from ivs_core.analysis.experiment import Experiment, Findings

SUMMARY = "compute the plugins' published tables and figures again, and check their values"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="the experiments to run, which `ivs plugins` lists (default: all)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("reproduced"),
        metavar="DIR",
        help="folder for the CSV and PNG files (default: reproduced)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from ivs_core.registry.plugin import describe

    experiments, faults = _chosen(arguments.names)
    folder = arguments.out.expanduser()
    _prepare(folder)
    checked, failed, stems = 0, [], set[str]()
    for number, (name, experiment) in enumerate(experiments.items(), 1):
        print(f"[{number}/{len(experiments)}] {name}: {experiment.title}", flush=True)
        try:
            findings = experiment.run()
            print(findings)
            _write(findings, folder, _stem(name, stems))
        except Exception as error:  # One plugin's fault must not cost the other experiments.
            print(f"FAILED {describe(error)}")
            failed.append(name)
        else:
            checked += len(findings.checks)
            failed += [name] * bool(findings.missed)
        print()
    for fault in faults:
        print(f"FAILED {fault}")
    if failed:
        print(f"Not reproduced: {', '.join(failed)}.")
    elif not faults:
        print(f"All {checked} values are reproduced.")
    return int(bool(failed or faults))


def _chosen(names: list[str]) -> tuple[dict[str, Experiment], list[str]]:
    """The experiments to run, and the faults of any hook that should have given more."""
    from ivs_core.registry.catalogue import installed

    catalogue = installed()
    experiments = catalogue.entries("experiment")
    for name in names:
        if name not in experiments:
            raise InputError(f"There is no experiment {name!r}. {suggestion(name, experiments)}")
    if names:
        return {name: experiments[name] for name in names}, []
    if not experiments:
        raise IVSError("No plugin offers an experiment. `ivs plugins` lists any faults.")
    return experiments, [
        f"plugin {plugin.name}: {fault}"
        for plugin in catalogue.plugins
        for fault in plugin.faults
        if fault.startswith("ivs_experiments")
    ]


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write into the folder {folder}: {error.strerror}. Give another --out."
        ) from None


def _stem(name: str, taken: set[str]) -> str:
    """A file name of its own that stays inside the folder, whatever the experiment is called."""
    stem = re.sub(r"[^\w-]", "_", name)
    while stem.casefold() in taken:
        stem += "_"
    taken.add(stem.casefold())
    return stem


def _write(findings: Findings, folder: Path, stem: str) -> None:
    from ivs_core.storage.atomic import atomically

    if findings.columns:
        table, path = io.StringIO(), folder / f"{stem}.csv"
        rows = zip(*findings.columns.values(), strict=True)
        csv.writer(table, lineterminator="\n").writerows([list(findings.columns), *rows])
        with atomically(path, [".csv"]) as stream:
            stream.write(table.getvalue().encode())
        print(f"wrote  {path}")
    if findings.figure is not None:
        path = folder / f"{stem}.png"
        with atomically(path, [".png"]) as stream:
            findings.figure.savefig(stream, format="png")
        print(f"wrote  {path}")
