"""A disk cache of compiled routines. It relies on Numba's internals, and is optional."""

import hashlib
import pickle
import sys
from contextlib import suppress
from functools import cache as once
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from solver.runtime import cache


class CodeCache(caching.NullCache):  # type: ignore[misc]
    """A replacement for Numba's cache, which raises if it is damaged or unwritable, and keeps stale
    code when a routine calls one in another file.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: object, context: Any) -> object:
        with suppress(Exception):
            context.refresh()
            if data := cache.read(self._entry(signature, context.codegen())):
                return compiler.CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        with suppress(Exception):
            cache.write(self._entry(signature, result.codegen), serialize.dumps(result._reduce()))

    def _entry(self, signature: object, generator: Any) -> str:
        """The name covers all that the machine code depends on, the processor included."""
        key = repr((signature, generator.magic_tuple(), numba.__version__, sys.version))
        return f"code-{_source_digest()}/{self._name}-{_digest(key.encode())}"


def claim_first_use() -> bool:
    """True once for each version of the routines, and only if the cache can be written."""
    mark = f"code-{_source_digest()}/used-{numba.__version__}-{_digest(sys.version.encode())}"
    if cache.read(mark):
        return False
    cache.write(mark, b"yes")
    return bool(cache.read(mark))


@once
def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return _digest(b"".join(source for source in sources if b"@compiled" in source))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
