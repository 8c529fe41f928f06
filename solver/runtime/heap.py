"""Settings for how glibc treats freed memory. With any other C library, these do nothing."""

import ctypes
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_LARGEST_REUSED, _MOST_KEPT = 32 << 20, 64 << 20  # bytes


def share_one_heap() -> None:
    """Use one heap. Otherwise each thread gets its own, whose top is never given back."""
    _call("mallopt", _M_ARENA_MAX, 1)


def reuse_freed_memory() -> None:
    """Keep freed memory, in a process that is busy until it ends: fresh pages are slow."""
    share_one_heap()
    _call("mallopt", _M_MMAP_THRESHOLD, _LARGEST_REUSED)
    _call("mallopt", _M_TRIM_THRESHOLD, _MOST_KEPT)


def release_freed_memory() -> None:
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    with suppress(AttributeError, OSError, TypeError):
        getattr(ctypes.CDLL(None), name)(*arguments)
