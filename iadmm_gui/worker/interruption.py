"""How work in a thread ends early."""

import sys

from solver import InputError


class Cancelled(Exception):  # noqa: N818
    """Raised from a progress callback, to unwind work that is no longer wanted."""


def explain(error: Exception) -> str:
    """A sentence for the user. An error that nobody foresaw also goes to the crash dialog."""
    if isinstance(error, InputError):
        return f"{str(error)[:1].upper()}{str(error)[1:]}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or use fewer runs."
    sys.excepthook(type(error), error, error.__traceback__)
    return "An unexpected error stopped the work."
