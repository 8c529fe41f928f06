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
    """Compile a serial kernel that releases the GIL.

    Numba's own `parallel=True` aborts the process when two threads enter it on the one threading
    layer that every machine has, so `bands` spreads the kernels over the cores instead.
    """
    kernel = numba.njit(**_OPTIONS)(function)
    with suppress(Exception):  # should Numba's internals change, that costs only time
        from solver.runtime.kernel_cache import KernelCache

        kernel._cache = KernelCache(f"{function.__module__}.{function.__name__}")
    return cast(Function, kernel)


def helper(function: Function) -> Function:
    """Compile a part of a kernel. Only kernels may call it, which spares much of the compiling."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))
