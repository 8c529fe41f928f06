"""What to tell someone whose system cannot show a window."""

import os
import sys

DEBIAN_PACKAGES = (
    "libgl1 libegl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core"
)
_WITHOUT_A_SCREEN = (
    "Run it on a desktop, connect with 'ssh -X', or install xvfb and use xvfb-run. "
    "The 'iadmm' command needs no display."
)


def missing_display() -> str | None:
    chosen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return (
        None if chosen or sys.platform != "linux" else f"there is no display. {_WITHOUT_A_SCREEN}"
    )


def unreachable_display() -> str:
    return f"cannot connect to the display {os.environ.get('DISPLAY', '')!r}. {_WITHOUT_A_SCREEN}"


def missing_library(detail: str) -> str:
    return (
        f"Qt cannot start ({detail}). On Debian or Ubuntu, install its system libraries with: "
        f"sudo apt-get install {DEBIAN_PACKAGES}"
    )
