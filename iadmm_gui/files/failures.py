"""Turning whatever goes wrong with a file into one line that names it and the cause."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solver import InputError

TRUNCATED = "the file is cut short, perhaps by an unfinished copy or download"

_SYSTEM_CAUSES = {
    errno.ENOENT: "there is no such file",
    errno.ENOTDIR: "part of its path is not a folder",
    errno.EACCES: "permission is denied",
    errno.EPERM: "permission is denied",
    errno.EROFS: "the disk is read-only",
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.ENAMETOOLONG: "its name is too long",
}


@contextmanager
def explained(action: str, subject: Path | str) -> Iterator[None]:
    """Report failures in the block as `cannot ACTION SUBJECT: cause`."""
    name = (subject.name or str(subject)) if isinstance(subject, Path) else subject
    opening = f"cannot {action} {name}"
    if "\0" in str(subject):
        raise InputError(_one_line(f"{opening}: that is not a valid file name"))
    try:
        yield
    except InputError as error:
        raise type(error)(_one_line(f"{opening}: {error}")) from error
    except MemoryError as error:
        raise InputError(_one_line(f"{opening}: there is not enough memory")) from error
    except OSError as error:
        cause = _SYSTEM_CAUSES.get(error.errno or 0) or (error.strerror or str(error)).lower()
        raise InputError(_one_line(f"{opening}: {cause}")) from error


def _one_line(text: str) -> str:
    """File names may hold line breaks, or bytes that no terminal can print."""
    return "".join(
        letter if letter.isprintable() else " " if letter.isspace() else "?" for letter in text
    )
