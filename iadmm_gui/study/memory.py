"""Remembered edits: a study for each photograph, found by its file's contents and not its name."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from iadmm_gui.files.atomic import make_folder, write_atomically
from iadmm_gui.files.failures import explained
from iadmm_gui.study.source import file_digest
from iadmm_gui.study.storage import SavedStudy, read_study
from solver import InputError

MOST_BYTES = 200 * 10**6
_HEAD_BYTES = 2**16
_ANY_KEY = f"{'?' * 16}-{'?' * 64}"


def memory_key(path: Path | None, digest: str) -> str:
    """The name of the edit of a file with this SHA-256, or of a pasted image, which has no path."""
    return f"{_head_digest(path) if path else '0' * 16}-{digest}"


def _head_digest(path: Path) -> str:
    """Opening a folder then reads only the start of each file that has never been edited."""
    with explained("open", path), path.open("rb") as file:
        head = file.read(_HEAD_BYTES) + str(path.stat().st_size).encode()
    return hashlib.sha256(head).hexdigest()[:16]


class EditMemory:
    """A folder of studies. Beyond `MOST_BYTES`, those that were used longest ago are deleted."""

    def __init__(self) -> None:
        data = os.environ.get("IADMM_DATA_DIR") or platformdirs.user_data_dir("iadmm-gui", False)
        self.folder = Path(data, "edits")

    def known_keys(self, paths: list[Path]) -> dict[Path, str]:
        """The keys of those files that may have an edit."""
        heads, keys = {file.name.partition("-")[0] for file in self._files()}, {}
        for path in paths if heads else ():
            with suppress(InputError):  # it is reported when the file is opened
                if _head_digest(path) in heads:
                    keys[path] = memory_key(path, file_digest(path))
        return keys

    def recall(self, key: str) -> SavedStudy | None:
        """The edit, unless there is none, it is damaged, or it would have to run a user's code."""
        file = self.folder / f"{key}.json"
        try:
            saved = read_study(file)
        except InputError:
            return None
        with suppress(OSError):
            os.utime(file)
        return None if saved.study.unloaded_code else saved

    def keep(self, key: str, study: bytes) -> None:
        make_folder(self.folder)
        write_atomically(self.folder / f"{key}.json", study, overwrite=True)
        room = MOST_BYTES
        for file, status in sorted(self._files().items(), key=lambda x: -x[1].st_mtime_ns):
            if (room := room - status.st_size) < 0:
                self._delete(file)

    def clear(self) -> None:
        for file in self._files():
            self._delete(file)

    def usage(self) -> tuple[int, int]:
        """The number of edits, and of their bytes."""
        files = self._files()
        return len(files), sum(status.st_size for status in files.values())

    def _files(self) -> dict[Path, os.stat_result]:
        files = {}
        for file in self.folder.glob(f"{_ANY_KEY}.json"):
            with suppress(OSError):  # another window may have deleted it
                files[file] = file.stat()
        return files

    def _delete(self, file: Path) -> None:
        with explained("delete", file):
            file.unlink(missing_ok=True)
