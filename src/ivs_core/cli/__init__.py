"""The command `ivs`. Each subcommand is a module with SUMMARY, `configure` and `execute`."""

from __future__ import annotations

import argparse
import difflib
import importlib
import re
import sys
from collections.abc import Sequence
from typing import Any

from ivs_core.cli.console import complain, flush_output, plain_console
from ivs_core.errors import InputError, IVSError

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

_COMMANDS = ("run", "derive", "reproduce", "plugins", "check", "new-plugin")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    with plain_console():
        status = _status_of(argv)
        return status if flush_output() else status or PIPE_CLOSED


def _status_of(argv: Sequence[str] | None) -> int:
    try:
        arguments = _parser().parse_args(argv)
    except SystemExit as done:  # argparse has printed the help, the version or a usage error
        return int(done.code or 0)
    try:
        return arguments.execute(arguments)
    except BrokenPipeError:
        return PIPE_CLOSED
    except (IVSError, OSError) as error:
        complain(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        complain("error: Out of memory. Keep fewer points with --every, or take fewer steps.")
        return FAILED
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ivs",
        description="Compute the motion of a Lagrangian with a scheme that keeps its symmetries, "
        "and so conserves their quantities.",
        epilog="To start: ivs run elastica --plot loop.png. For a command's options: "
        "ivs COMMAND --help",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.configure(command)
        command.set_defaults(execute=module.execute)
    return parser


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)
        # argparse would take the value in `--h -1e-3` or `--until -pi` for an option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|pi\b)")

    def parse_known_args(self, *given: Any, **keywords: Any) -> Any:
        """Each command refuses its own unknown words, since only it knows what they could be."""
        arguments, unknown = super().parse_known_args(*given, **keywords)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)[:100]}{self._hint(unknown[0])}")
        return arguments, unknown

    def _hint(self, word: str) -> str:
        options = {option.lstrip("-"): option for option in self._option_string_actions}
        name = word.lstrip("-").partition("=")[0][:100]
        if word.startswith("-") and (near := difflib.get_close_matches(name, options, 1, 0.7)):
            return f"\nDid you mean {options[near[0]]}?"
        if "set" in options:
            return "\nTo change a value of the problem, write --set NAME=VALUE, once for each."
        return ""

    def error(self, message: str) -> Any:
        self.exit(BAD_INPUT, f"{self.prog}: error: {message}\nSee `{self.prog} --help`.\n")


class _Version(argparse.Action):
    """Like argparse's own, but it reads the package's metadata only when it is asked to."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        sys.stdout.write(f"ivs {version('ivs')}\n")
        parser.exit()
