"""The user's cache folder, for compiled routines and FFT plans: the only files the solver touches.

Nothing in it is needed. An entry that is missing, damaged or half written reads as empty, and a
failure to write one is ignored.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = 32


def read(name: str) -> bytes:
    with suppress(OSError):
        stored = _path(name).read_bytes()
        checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(data).digest() == checksum:
            return data
    return b""


def write(name: str, data: bytes) -> None:
    with suppress(OSError):
        _path(name).parent.mkdir(parents=True, exist_ok=True)
        _path(name).write_bytes(hashlib.sha256(data).digest() + data)


def _path(name: str) -> Path:
    folder = os.environ.get("IADMM_CACHE_DIR") or platformdirs.user_cache_dir("iadmm-gui", False)
    return Path(folder, name)
