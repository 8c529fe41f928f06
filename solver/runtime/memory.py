"""Refusing work that would not fit in memory, before it begins."""

import sys

from solver.errors import InputError

# Smaller requests are not worth the time it takes to import psutil.
_ALWAYS_GRANTED = 32 * 2**20


def available_memory() -> int:
    """The bytes this process can still take, within free memory and any address-space cap."""
    import psutil

    available: int = psutil.virtual_memory().available
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap - psutil.Process().memory_info().vms)
    return max(available, 0)


def require_memory(bytes_needed: int, purpose: str) -> None:
    """Refuse work that would not fit. `purpose` starts the message, as in "restoring a.png"."""
    if bytes_needed > _ALWAYS_GRANTED and bytes_needed > (available := available_memory()):
        raise InputError(
            f"{purpose} needs about {_amount(bytes_needed)} of memory, "
            f"and only {_amount(available)} is available"
        )


def _amount(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
