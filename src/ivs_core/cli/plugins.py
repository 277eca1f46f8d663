"""`ivs plugins`: what each installed plugin registers, and what is wrong with it."""

from __future__ import annotations

import argparse

SUMMARY = "list the installed plugins, what they register and any faults"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--strict", action="store_true", help="exit with the status 1 if a plugin has a fault"
    )


def execute(arguments: argparse.Namespace) -> int:
    from ivs_core.registry.catalogue import installed

    reports = installed().report()
    for report in reports:
        print(f"{report.name} ({report.origin})")
        for kind, names in report.names.items():
            plural = kind.removesuffix("s") + "s"
            print(f"  {plural:<12} {', '.join(names)}")
        for fault in report.faults:
            print(f"  {'FAULT':<12} {fault}")
    if not reports:
        print("No plugin is installed, not even those of ivs. Install ivs with pip.")
    return int(arguments.strict and any(report.faults for report in reports))
