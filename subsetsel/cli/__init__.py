"""The command line: arguments in, report out.

A command is one file with `add_parser` and `run`, and one entry in COMMANDS. It imports the library
inside `run`, so that `--help` and a mistyped flag answer at once.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import subsetsel
from subsetsel.cli import compile, demo, reproduce, sites, solve
from subsetsel.cli.options import METHODS as METHODS
from subsetsel.cli.reports import say

COMMANDS = (solve, sites, demo, reproduce, compile)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"error: {message}. See `{self.prog} --help`.")
        self.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="subsetsel", description=subsetsel.__doc__)
    parser.add_argument("--version", action="version", version=subsetsel.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in COMMANDS:
        command.add_parser(commands).set_defaults(command=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if "budget" in arguments and arguments.budget is None and arguments.target is None:
        parser.error("give --budget, --target or both")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            arguments.command(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, ImportError, OSError, MemoryError) as error:
        filename = getattr(error, "filename", None)
        say(f"error: {filename}: {error.args[-1]}." if filename else f"error: {error}")
        return 1
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    return 0
