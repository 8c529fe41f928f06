"""Decoders run in a helper process, so that one which crashes costs only its own file.

Nothing heavy is imported here: a helper can then start while this process loads its libraries.
"""

import atexit
import importlib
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
_CODE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_idle: list[subprocess.Popen[bytes]] = []
_running: set[subprocess.Popen[bytes]] = set()


class CrashError(Exception):
    """The helper died before it answered."""


class Isolated:
    """An object that lives in a helper, or in this process if none can be started."""

    def __init__(self, subject: object) -> None:
        self._subject, self._is_local = subject, False
        self._helper: subprocess.Popen[bytes] | None = None

    def call(self, method: str, *arguments: object) -> Any:
        """After a crash, the next call finds the object as it was given."""
        fresh = None if self._helper else self._subject
        if (helper := None if self._is_local else self._helper or _take()) is None:
            self._is_local = True
            return getattr(self._subject, method)(*arguments)
        assert helper.stdin
        assert helper.stdout
        self._helper = helper
        try:
            pickle.dump((fresh, method, arguments), helper.stdin)
            helper.stdin.flush()
            value, error = pickle.load(helper.stdout)
        except BaseException as trouble:  # an answer that is half read would spoil the next
            self._helper = None
            _stop(helper)
            if isinstance(trouble, EOFError | OSError | pickle.UnpicklingError):
                raise CrashError from None
            raise
        if error:
            raise error
        return value

    def release(self, last_method: str | None = None) -> None:
        """Leave the helper to others. A call that only tidies up is spared if there were none."""
        if last_method and (self._helper or self._is_local):
            with suppress(CrashError):
                self.call(last_method)
        helper, self._helper = self._helper, None
        if helper and len(_idle) < MOST_IDLE:
            _idle.append(helper)
        elif helper:
            _stop(helper)


def isolated(function: Callable[..., Value], *arguments: object) -> Value:
    """One call of a function that can be imported by name."""
    remote = Isolated(function)
    try:
        value: Value = remote.call("__call__", *arguments)
    finally:
        remote.release()
    return value


def warm_up(count: int = 1) -> None:
    """Have so many helpers, since one takes about a second to start."""
    while len(_running) < count and (helper := _start()):
        _idle.append(helper)


def serve() -> None:
    """The helper's own loop. It ends when the program that started it does."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # some decoders print
    importlib.import_module("iadmm_gui.files.decoding")
    subject = None
    while True:
        fresh, method, arguments = pickle.load(sys.stdin.buffer)
        subject = fresh or subject
        answer: tuple[object, Exception | None]
        try:
            answer = getattr(subject, method)(*arguments), None
        except Exception as error:  # noqa: BLE001  # it is raised on the other side
            answer = None, error.with_traceback(None)
        pickle.dump(answer, answers, protocol=5)  # which copies no array
        answers.flush()
        del answer, arguments, fresh


def _take() -> subprocess.Popen[bytes] | None:
    with suppress(IndexError):
        while (helper := _idle.pop()).poll() is not None:
            _stop(helper)
        return helper
    return _start()


def _start() -> subprocess.Popen[bytes] | None:
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None  # embedded in another program
    try:
        helper = subprocess.Popen(
            [sys.executable, "-c", _CODE, *(str(Path(each).absolute()) for each in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError:
        return None
    _running.add(helper)
    return helper


def _stop(helper: subprocess.Popen[bytes]) -> None:
    _running.discard(helper)
    helper.kill()
    with suppress(OSError), helper:
        pass


@atexit.register
def _stop_all() -> None:
    for helper in list(_running):
        helper.kill()
    while _idle:  # the pipes of a busy one are another thread's to close
        _stop(_idle.pop())
