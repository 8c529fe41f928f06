"""Calling a user's code, which may never return."""

import contextvars
import ctypes
import math
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from solver.errors import InputError

# In seconds: how long one `result` waits, and how long a call that is given up may go on.
_WAIT, _GRACE = 0.05, 3.0


class StillWorking(Exception):  # noqa: N818
    """The call has not returned yet. Ask for its `result` again."""


class _Call:
    def __init__(self, work: Callable[[], Any]) -> None:
        self._work, self.began, self.seconds = work, time.perf_counter(), 0.0
        self.value: Any = None
        self.error: BaseException | None = None
        self.done = threading.Event()
        self._thread: int | None = None

    def run(self) -> None:
        began = time.perf_counter()
        try:
            self.value = self._work()
        except (Exception, SystemExit) as error:  # noqa: BLE001
            self.error = error
        self.seconds = time.perf_counter() - began
        self.done.set()

    def run_apart(self) -> None:
        thread = threading.Thread(target=self.run, name="user-code", daemon=True)
        thread.start()
        self._thread = thread.ident

    def abandon(self) -> None:
        if self._thread and not self.done.is_set():
            timer = threading.Timer(_GRACE, self._interrupt)
            timer.daemon = True
            timer.start()

    def _interrupt(self) -> None:
        """This ends a loop in Python. A call that is stuck in compiled code stays behind."""
        if self._thread and not self.done.is_set():
            thread, reason = ctypes.c_ulong(self._thread), ctypes.py_object(SystemExit)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, reason)


class Caller:
    """Makes one call at a time, on a thread of its own, so that whoever waits can give up.

    With no `limit`, the main thread makes the call itself, since Ctrl+C can stop that, and a
    debugger or `torch.no_grad` then applies to it. A call is abandoned with its caller.

    Attributes:
        limit: The seconds after which a call has failed.
        unseen_seconds: How much longer the last call worked than its last `result` took.
    """

    def __init__(self) -> None:
        self.limit, self.unseen_seconds = math.inf, 0.0
        self._context = contextvars.copy_context()  # a generator's `np.errstate` spans calls
        self._call: _Call | None = None
        self._abandon: Callable[[], object] = lambda: None

    @property
    def is_waiting(self) -> bool:
        return self._call is not None and not self._call.done.is_set()

    def result(self, work: Callable[[], Any]) -> Any:
        """Begin the `work`, unless a call is under way, and return what that call returns."""
        began, context = time.perf_counter(), self._context
        if (call := self._call) is None:
            if self.limit == math.inf and threading.current_thread() is threading.main_thread():
                return work()
            call = self._call = _Call(lambda: context.run(work))
            self._abandon = weakref.finalize(self, call.abandon)
            self._abandon.atexit = False
            call.run_apart()
        if not call.done.wait(_WAIT):
            if time.perf_counter() - call.began < self.limit:
                raise StillWorking
            self.abandon()
            raise InputError(f"it gave no answer in {self.limit:g} s")
        self._call, self.unseen_seconds = None, call.seconds - (time.perf_counter() - began)
        self.abandon()
        if call.error is not None:
            raise call.error
        return call.value

    def abandon(self) -> None:
        """Interrupt any call that is under way, unless it soon returns."""
        self._abandon()
