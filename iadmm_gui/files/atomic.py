"""Saving so that a crash, a kill or a full disk leaves either the old file or the new one."""

import os
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from iadmm_gui.files.failures import explained
from solver import InputError

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds


class FileExists(InputError):  # noqa: N818
    """Saving would replace a file, and the caller has not allowed that."""


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Raise now, before any long work, what `write_atomically` would raise about `path`."""
    with explained("save", path):
        _writable_target(path, overwrite)


def is_same_file(one: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        return one.samefile(other)
    return False


def make_folder(folder: Path) -> None:
    with explained("use the folder", folder):
        if folder.exists() and not folder.is_dir():
            raise InputError("it is a file, and several results need a folder")
        folder.mkdir(parents=True, exist_ok=True)


def write_atomically(path: Path, data: bytes, *, overwrite: bool = False) -> None:
    """Write `data` to `path`, or to the file it links to, completely or not at all."""
    with atomic_file(path, overwrite=overwrite) as file:
        file.write(data)


def copy_atomically(source: Path, path: Path, *, overwrite: bool = False) -> None:
    """Copy a file. It is closed before the rename, since it may be the file that is replaced."""
    with atomic_file(path, overwrite=overwrite) as file, source.open("rb") as original:
        shutil.copyfileobj(original, file)


@contextmanager
def atomic_file(path: Path, *, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A file to write in pieces, which appears at `path` only if the block raises nothing."""
    with explained("save", path):
        target = _writable_target(path, overwrite)
        # Not built from the target's name, which may already be as long as names can be.
        temporary = target.with_name(f".iadmm-{os.urandom(8).hex()}.tmp")
        try:
            with temporary.open("xb") as file:
                # The target may be new, and some file systems have no permissions.
                with suppress(OSError):
                    temporary.chmod(stat.S_IMODE(target.stat().st_mode))
                yield file
                file.flush()
                os.fsync(file.fileno())
            if overwrite:
                _replace(temporary, target)
            else:
                _publish_new(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def _writable_target(path: Path, overwrite: bool) -> Path:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"the folder {target.parent} does not exist")
    if target.is_dir():
        raise InputError("it is a folder")
    if target.exists():
        if not target.is_file():
            raise InputError("it is not an ordinary file")
        if not overwrite:
            raise FileExists("it already exists")
        if not os.access(target, os.W_OK):
            raise InputError("it is read-only")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"the folder {target.parent} is read-only")
    return target


def _replace(temporary: Path, target: Path) -> None:
    """Windows cannot replace an open file, and scanners and viewers open new ones for a moment."""
    if sys.platform != "win32":
        temporary.replace(target)
        return
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            temporary.replace(target)
            return
    raise InputError("another program has it open, or permission is denied")


def _publish_new(temporary: Path, target: Path) -> None:
    """Move by a hard link, which unlike a rename cannot replace a file created in the meantime."""
    try:
        target.hardlink_to(temporary)
    except OSError:
        if target.exists():
            raise FileExists("it already exists") from None
        _replace(temporary, target)  # memory cards and some network drives have no links
