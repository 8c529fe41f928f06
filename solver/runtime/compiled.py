"""How the inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN keeps its meaning: it marks unobserved
# pixels and reveals divergence.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile a serial routine that releases the GIL.

    Numba's own `parallel=True` aborts the process when two threads enter it on the one threading
    layer that every machine has, so `bands` spreads the routines over the cores instead.
    """
    routine = numba.njit(**_OPTIONS)(function)
    with suppress(Exception):  # should Numba's internals change, that costs only time
        from solver.runtime.code_cache import CodeCache

        routine._cache = CodeCache(f"{function.__module__}.{function.__name__}")
    return cast(Function, routine)


def helper(function: Function) -> Function:
    """Compile a part of a routine. Only compiled code may call it, which saves compile time."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))
