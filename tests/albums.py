"""A tree of small pictures, for batches."""

import os

from tests.pictures import blocks, save


def make_album(folder):
    for name in ("a.png", "day2/a.png", "day2/night/b.jpg", ".hidden/c.png"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        save(folder / name, blocks((24, 32, 3), len(name)))
    return folder


def tree(folder):
    return {each.relative_to(folder).as_posix() for each in folder.rglob("*") if each.is_file()}


class Fatal:
    """Ends the process that unpickles it, as a decoder's crash does."""

    def __reduce__(self):
        return os._exit, (1,)
