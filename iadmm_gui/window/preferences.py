"""What the program remembers between launches."""

import sysconfig
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSettings, QStandardPaths

Value = TypeVar("Value")

_RECENT_FILES = 8


class Preferences:
    """Kept in an INI file that people may edit, so a value of the wrong kind is just ignored."""

    def __init__(self) -> None:
        self._store = QSettings(
            QSettings.Format.IniFormat, QSettings.Scope.UserScope, "iadmm-gui", "window"
        )

    def get(self, key: str, default: Value) -> Value:
        value = self._store.value(key)
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: object) -> None:
        self._store.setValue(key, value)
        self._store.sync()

    def clear(self, *, keep: str) -> None:
        kept = self.get(keep, "")
        self._store.clear()
        self.set(keep, kept)

    def folder(self, purpose: str) -> Path:
        first = str(Path.cwd())
        if Path.cwd() == Path(sysconfig.get_path("scripts")):  # where a Windows shortcut starts it
            first = QStandardPaths.writableLocation(
                QStandardPaths.StandardLocation.PicturesLocation
            )
        return Path(self.get(f"folders/{purpose}", first))

    def recent(self) -> list[Path]:
        paths = (self.get(f"recent/{n}", "") for n in range(_RECENT_FILES))
        return [Path(path) for path in paths if path]

    def add_recent(self, path: Path) -> None:
        for n, each in enumerate(list(dict.fromkeys([path, *self.recent()]))[:_RECENT_FILES]):
            self.set(f"recent/{n}", str(each))
