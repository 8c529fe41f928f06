"""The `iadmm` command. It needs no display, and never imports Qt."""

import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from iadmm_gui.cli.streams import TolerantStream
from iadmm_gui.files.isolation import warm_up

__all__ = ["main"]

_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # δ, in a terminal that has no Greek
            stream.reconfigure(errors="backslashreplace")
    results, notes = TolerantStream(sys.stdout), TolerantStream(sys.stderr)
    with redirect_stdout(results), redirect_stderr(notes):
        status = _run(arguments)
        if results.failure:
            print(
                f"iadmm: error: cannot write to standard output ({results.failure}), so what was "
                "printed is incomplete. The work went on without it",
                file=sys.stderr,
            )
    for each in (results, notes):
        if each.stream and arguments is None and (each.failure or status == _BROKEN_PIPE):
            # Otherwise Python complains again when it flushes on the way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), each.stream.fileno())
    return status or int(bool(results.failure))


def _run(arguments: Sequence[str] | None) -> int:
    try:
        if arguments is None:  # or else the process is another program's
            _set_up_process()
        # Imported here so that Ctrl+C is handled while the libraries load.
        from iadmm_gui.cli.dispatch import dispatch

        return dispatch(arguments)
    except KeyboardInterrupt:
        print(
            "\niadmm: interrupted" if sys.stderr.isatty() else "iadmm: interrupted", file=sys.stderr
        )
        return 130
    except BrokenPipeError:
        return _BROKEN_PIPE


def _set_up_process() -> None:
    if sys.argv[2:]:  # a file will be read, and nothing is loaded yet
        warm_up()
    # The libraries' objects last to the end, so looking for garbage among them only takes time.
    gc.disable()
    try:
        importlib.import_module("iadmm_gui.cli.dispatch")
    finally:
        gc.freeze()
        gc.enable()
    from solver.basics import reuse_freed_memory

    reuse_freed_memory()
