"""Registering the program in the desktop's launcher and "Open with", for this user alone."""

import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
from PySide6.QtCore import QFile, QMimeDatabase, QStandardPaths

from iadmm_gui.files.atomic import make_folder, write_atomically
from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import IMAGE_SUFFIXES
from iadmm_gui.files.resources import resource
from solver import InputError

_TITLE, _PROGRAM = "IADMM Deblur", "iadmm-gui"
_CLASSES, _CLASS = r"Software\Classes", "IADMMDeblur.Image"


def desktop_launcher() -> "LinuxLauncher | WindowsLauncher | None":
    """None on macOS, whose Finder lists only application bundles."""
    if sys.platform == "win32":
        import winreg

        place = QStandardPaths.writableLocation(
            QStandardPaths.StandardLocation.ApplicationsLocation
        )
        return WindowsLauncher(winreg, Path(place))
    return None if sys.platform == "darwin" else LinuxLauncher(platformdirs.user_data_path())


def program() -> list[str]:
    """The command that starts this very installation."""
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    folders = (sysconfig.get_path("scripts", scheme) for scheme in schemes)
    script = next(filter(None, (shutil.which(_PROGRAM, path=each) for each in folders)), None)
    return [script] if script else [sys.executable, "-m", "iadmm_gui.app"]


class LinuxLauncher:
    """A freedesktop.org desktop entry under `data`, which is the user's data folder."""

    def __init__(self, data: Path) -> None:
        self._entry = data / "applications" / f"{_PROGRAM}.desktop"

    @property
    def is_registered(self) -> bool:
        return self._entry.is_file()

    def register(self) -> None:
        known = QMimeDatabase()
        kinds = {
            x.name() for each in IMAGE_SUFFIXES for x in known.mimeTypesForFileName(f"a{each}")
        }
        entries = {
            "Type": "Application",
            "Name": _TITLE,
            "Comment": "Remove camera shake and defocus from photographs",
            "Exec": " ".join([*map(_quoted, program()), "%F"]),
            "Icon": str(resource("icon.svg")),
            "Categories": "Graphics;Photography;",
            "StartupWMClass": _TITLE,
            "MimeType": "".join(f"{kind};" for kind in sorted(kinds)),
        }
        escapes = str.maketrans({"\\": r"\\", "\n": r"\n"})
        lines = (f"{key}={value.translate(escapes)}\n" for key, value in entries.items())
        make_folder(self._entry.parent)
        text = "".join(["[Desktop Entry]\n", *lines])
        write_atomically(self._entry, text.encode(errors="surrogateescape"), overwrite=True)
        self._update_index()

    def unregister(self) -> None:
        with explained("delete", self._entry):
            self._entry.unlink(missing_ok=True)
        self._update_index()

    def _update_index(self) -> None:
        """Desktops that need this index of file types come with the tool that makes it."""
        with suppress(OSError, subprocess.TimeoutExpired):
            command = ["update-desktop-database", str(self._entry.parent)]
            subprocess.run(command, capture_output=True, timeout=10)


def _quoted(word: str) -> str:
    """A word of a desktop entry's command, as its specification quotes them."""
    escapes = {letter: f"\\{letter}" for letter in '"`$\\'} | {"%": "%%"}
    return f'"{word.translate(str.maketrans(escapes))}"'


class WindowsLauncher:
    """A shortcut in the `start_menu`, and keys in the user's half of the `registry` (`winreg`).

    It is offered for each type of picture, and is made the default for none.
    """

    def __init__(self, registry: Any, start_menu: Path) -> None:
        self._registry, self._shortcut = registry, start_menu / f"{_TITLE}.lnk"

    @property
    def is_registered(self) -> bool:
        return self._shortcut.exists()

    def register(self) -> None:
        script, *arguments = program()
        if arguments:  # which Qt cannot put in a shortcut
            raise InputError(f"{_PROGRAM}.exe was not found: install the program with pip first")
        values = {
            (_CLASS, ""): "Picture",
            (rf"{_CLASS}\Application", "ApplicationName"): _TITLE,
            (rf"{_CLASS}\shell\open\command", ""): f'"{script}" "%1"',
            **{(rf"{suffix}\OpenWithProgids", _CLASS): "" for suffix in IMAGE_SUFFIXES},
        }
        registry = self._registry
        with explained("register", "the program"):
            for (path, name), value in values.items():
                with registry.CreateKey(registry.HKEY_CURRENT_USER, rf"{_CLASSES}\{path}") as key:
                    registry.SetValueEx(key, name, 0, registry.REG_SZ, value)
            make_folder(self._shortcut.parent)
            if not QFile.link(script, str(self._shortcut)):
                raise InputError(f"no shortcut could be made in {self._shortcut.parent}")

    def unregister(self) -> None:
        registry, user = self._registry, self._registry.HKEY_CURRENT_USER
        with explained("unregister", "the program"):
            for suffix in IMAGE_SUFFIXES:
                path = rf"{_CLASSES}\{suffix}\OpenWithProgids"
                with (
                    suppress(FileNotFoundError),
                    registry.OpenKey(user, path, 0, registry.KEY_SET_VALUE) as key,
                ):
                    registry.DeleteValue(key, _CLASS)
            for path in (r"\shell\open\command", r"\shell\open", r"\shell", r"\Application", ""):
                with suppress(FileNotFoundError):
                    registry.DeleteKey(user, rf"{_CLASSES}\{_CLASS}{path}")
            self._shortcut.unlink(missing_ok=True)
