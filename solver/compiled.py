"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN keeps its meaning: it marks unobserved
# pixels and reveals divergence.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def compiled(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL.

    Numba's own `parallel=True` aborts the process when two threads enter it on the one threading
    layer that every machine has, so `solver.bands` spreads the kernels over the cores instead.
    """
    jit = numba.njit(nogil=True, cache=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(Function, jit(function))
