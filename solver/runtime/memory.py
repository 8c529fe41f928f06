"""Refusing work that would not fit in memory, before it begins."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from solver.errors import InputError

# Smaller requests are not worth the time it takes to import psutil.
_ALWAYS_GRANTED = 32 * 2**20
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version of Linux's control groups: its folder, and its names for the limit, the usage
# and the part of that which is only the disk's cache.
_VERSIONS = {
    "": ("memory.max", "memory.current", ("inactive_file", "active_file")),
    "memory": (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
}


def available_memory() -> int:
    """The bytes this process can still take, within free memory and every limit on it."""
    import psutil

    available: int = min([psutil.virtual_memory().available, *_room_in_groups()])
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap - psutil.Process().memory_info().vms)
    return max(available, 0)


def _room_in_groups() -> Iterator[int]:
    """A container, or a cluster's job, is a control group. Each one above it limits it too."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for version in _VERSIONS.keys() & controllers.split(","):
                limit, usage, caches = _VERSIONS[version]
                for folder in (_GROUPS / version / each for each in (group, *group.parents)):
                    with suppress(OSError, ValueError):  # no limit reads "max"
                        room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                        yield room + _total(folder / "memory.stat", caches)


def _total(statistics: Path, names: tuple[str, ...]) -> int:
    lines = statistics.read_text().splitlines() if statistics.exists() else []
    return sum(int(amount) for name, amount in map(str.split, lines) if name in names)


def require_memory(bytes_needed: int, purpose: str) -> None:
    """Refuse work that would not fit. `purpose` starts the message, as in "restoring a.png"."""
    if bytes_needed > _ALWAYS_GRANTED and bytes_needed > (available := available_memory()):
        raise InputError(
            f"{purpose} needs about {_amount(bytes_needed)} of memory, "
            f"and only {_amount(available)} is available"
        )


def _amount(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
