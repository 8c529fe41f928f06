"""pyFFTW, imported without Dask. Where that is installed, it would slow every start by a third."""

import sys

__all__ = ["pyfftw"]

if _is_hidden := "dask" not in sys.modules:
    sys.modules["dask"] = None  # type: ignore[assignment]
try:
    import pyfftw
finally:
    if _is_hidden:
        del sys.modules["dask"]
