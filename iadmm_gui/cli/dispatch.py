"""Choosing a subcommand, and turning its failures into one line."""

import argparse
import sys
from collections.abc import Sequence
from typing import NoReturn

from iadmm_gui import __version__
from iadmm_gui.cli import deblur, estimate, race, reproduce, run, simulate, sweep
from iadmm_gui.cli.output import complain, describe
from solver import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain(f"{message} (see '{self.prog} --help')")
        sys.exit(2)


def dispatch(arguments: Sequence[str] | None) -> int:
    parser = _Parser(prog="iadmm", description="Remove blur from images with inertial ADMM.")
    parser.add_argument("--version", action="version", version=f"iadmm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (deblur, estimate, simulate, sweep, race, run, reproduce):
        summary = (module.__doc__ or "").strip()
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    try:
        options = parser.parse_args(arguments)
        status: int = options.run(options)
    except InputError as error:
        complain(describe(error))
    except MemoryError:
        complain("there is not enough memory for this image")
    else:
        return status
    finally:
        sys.stdout.flush()
    return 1
