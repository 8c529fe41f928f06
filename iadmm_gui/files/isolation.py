"""Running decoders in a child process, so that a decoder's crash fails only the file at hand.

Nothing heavy is imported here, so a child can start while this process loads its libraries.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")

MOST_IDLE = 3
_CODE = (
    "import sys; sys.path[:] = sys.argv[1:];"
    f"from {__package__}.decoder_process import serve; serve()"
)
_idle: list[subprocess.Popen[bytes]] = []
_running: set[subprocess.Popen[bytes]] = set()


class CrashError(Exception):
    """The child process died before it answered."""


class Isolated:
    """A proxy for an object in a child process, or in this one if no child can be started."""

    def __init__(self, target: object) -> None:
        self._target, self._is_local = target, False
        self._child: subprocess.Popen[bytes] | None = None

    def call(self, method: str, *arguments: object) -> Any:
        """Call one of its methods. After a crash, the next call starts from the original object."""
        new_target = None if self._child else self._target
        if (child := None if self._is_local else self._child or _take()) is None:
            self._is_local = True
            return getattr(self._target, method)(*arguments)
        assert child.stdin
        assert child.stdout
        self._child = child
        try:
            pickle.dump((new_target, method, arguments), child.stdin)
            child.stdin.flush()
            value, error = pickle.load(child.stdout)
        except BaseException as failure:  # a half-read answer would corrupt the next one
            self._child = None
            _stop(child)
            if isinstance(failure, EOFError | OSError | pickle.UnpicklingError):
                raise CrashError from None
            raise
        if error:
            raise error
        return value

    def release(self, last_method: str | None = None) -> None:
        """Return the child to the pool. `last_method` is called first, if any method has been."""
        if last_method and (self._child or self._is_local):
            with suppress(CrashError):
                self.call(last_method)
        child, self._child = self._child, None
        if child and len(_idle) < MOST_IDLE:
            _idle.append(child)
        elif child:
            _stop(child)


def isolated(function: Callable[..., Value], *arguments: object) -> Value:
    """Call a module-level function in a child process."""
    remote = Isolated(function)
    try:
        value: Value = remote.call("__call__", *arguments)
    finally:
        remote.release()
    return value


def warm_up(count: int = 1) -> None:
    """Start up to `count` children ahead of need, since each takes about a second to start."""
    while len(_running) < count and (child := _start()):
        _idle.append(child)


def _take() -> subprocess.Popen[bytes] | None:
    with suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            _stop(child)
        return child
    return _start()


def _start() -> subprocess.Popen[bytes] | None:
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None  # embedded in another program
    try:
        child = subprocess.Popen(
            [sys.executable, "-c", _CODE, *(str(Path(each).absolute()) for each in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError:
        return None
    _running.add(child)
    return child


def _stop(child: subprocess.Popen[bytes]) -> None:
    _running.discard(child)
    child.kill()
    with suppress(OSError), child:
        pass


@atexit.register
def _stop_all() -> None:
    for child in list(_running):
        child.kill()
    while _idle:  # a busy child's pipes are closed by the thread that uses it
        _stop(_idle.pop())
