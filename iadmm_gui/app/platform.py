"""What to tell someone whose system cannot show a window."""

import ctypes
import os
import platform
import sys
from contextlib import suppress

DEBIAN_PACKAGES = (
    "libgl1 libegl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core"
)
# For each family of Linux: its command, what Qt needs, and what it needs as well under Wayland.
_PACKAGES = {
    "debian": (
        "apt-get install",
        DEBIAN_PACKAGES,
        "libwayland-client0 libwayland-cursor0 libwayland-egl1",
    ),
    "fedora": (
        "dnf install",
        "mesa-libGL mesa-libEGL glib2 dbus-libs fontconfig libxkbcommon-x11 xcb-util-cursor "
        "xcb-util-wm xcb-util-keysyms",
        "libwayland-client libwayland-cursor libwayland-egl",
    ),
    "arch": (
        "pacman -S --needed",
        "libglvnd glib2 dbus fontconfig libxkbcommon-x11 xcb-util-cursor xcb-util-wm "
        "xcb-util-keysyms",
        "wayland",
    ),
    "suse": (
        "zypper install",
        "Mesa-libGL1 Mesa-libEGL1 libgthread-2_0-0 libdbus-1-3 fontconfig libxkbcommon-x11-0 "
        "libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0",
        "libwayland-client0 libwayland-cursor0 libwayland-egl1",
    ),
}
_WITHOUT_A_SCREEN = (
    "Run it on a desktop, connect with 'ssh -X', or install xvfb and use xvfb-run. "
    "The 'iadmm' command needs no display."
)


def missing_display() -> str | None:
    chosen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return (
        None if chosen or sys.platform != "linux" else f"there is no display. {_WITHOUT_A_SCREEN}"
    )


def uses_wayland() -> bool:
    default = "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    return os.environ.get("QT_QPA_PLATFORM", default).startswith("wayland")


def unreachable_display() -> str:
    name = os.environ.get("WAYLAND_DISPLAY" if uses_wayland() else "DISPLAY", "")
    return f"cannot connect to the display {name!r}. {_WITHOUT_A_SCREEN}"


def missing_library(detail: str) -> str:
    opening = f"Qt cannot start ({detail})."
    if sys.platform != "linux":
        return f"{opening} Install it again with: pip install --force-reinstall PySide6-Essentials"
    release: dict[str, str] = {}
    with suppress(OSError):
        release = platform.freedesktop_os_release()
    for family in f"{release.get('ID', '')} {release.get('ID_LIKE', '')}".split():
        if family in _PACKAGES:
            command, common, wayland = _PACKAGES[family]
            packages = f"{common} {wayland}" if uses_wayland() else common
            return f"{opening} Install its system libraries with: sudo {command} {packages}"
    windows = (
        "Wayland's client, cursor and EGL" if uses_wayland() else "XCB's cursor, ICCCM and keysyms"
    )
    return f"{opening} Install your system's OpenGL, EGL, xkbcommon, and {windows} libraries."


def report_failure(problem: str) -> None:
    """Windows starts the program with no console to print on."""
    print(f"iadmm-gui: {problem}", file=sys.stderr, flush=True)
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, problem, "IADMM Deblur", 0x10)
