"""Running a user's file, and explaining what goes wrong in their code."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

import numpy as np

from solver.arrays import Array
from solver.errors import InputError
from solver.runtime.caller import StillWorking

_files: set[str] = set()
_numbers = count()


def run_file(
    path: Path, name: str | None, is_wanted: Callable[[Any], bool], kind: str
) -> dict[str, Any]:
    """Run a Python file. Return the thing of this name, or all of a `kind`, by `FILE.py:NAME`."""
    path = path.absolute()
    with failures_explained(f"cannot load {path.name}: "):
        if not path.is_file():
            raise InputError("there is no such file")
        module = ModuleType(key := f"_iadmm_user_{next(_numbers)}")
        module.__file__, sys.modules[key] = str(path), module
        _files.add(str(path))
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        names = [
            each
            for each, thing in vars(module).items()
            if getattr(thing, "__module__", None) == key and each[0] != "_" and is_wanted(thing)
        ]
        if not hasattr(module, name) if name is not None else not names:
            others = f"; it has {', '.join(names)}" if names else ""
            raise InputError(f"it defines no {name or kind}{others}")
        return {f"{path}:{each}": getattr(module, each) for each in ([name] if name else names)}


@contextmanager
def failures_explained(opening: str = "") -> Iterator[None]:
    """Turn whatever someone else's code raises into one line, which says where."""
    try:
        yield
    except StillWorking:
        raise
    except InputError as error:
        raise type(error)(f"{opening}{error}") from None
    except (Exception, SystemExit) as error:
        frames = [each for each in extract_tb(error.__traceback__) if each.filename in _files]
        where = f" at line {frames[0].lineno} of {Path(frames[0].filename).name}" if frames else ""
        text = " ".join(str(error).split())[:200]
        raise InputError(
            f"{opening}{type(error).__name__}{where}{': ' * bool(text)}{text}"
        ) from error


def checked_array(given: object, like: Array, verb: str) -> Array:
    """A copy of what a user's code gave, if that is finite and has the shape of `like`."""
    if not isinstance(given, np.ndarray) or given.dtype.kind not in "fiu":
        kind = given.dtype if isinstance(given, np.ndarray) else type(given).__name__
        raise InputError(f"it {verb} {kind}, and not an array of real numbers")
    if given.shape != like.shape:
        raise InputError(f"it {verb} shape {given.shape}, and not {like.shape}")
    if not np.isfinite(values := np.array(given, like.dtype, order="C")).all():
        raise InputError(f"it {verb} NaN or infinite values")
    return values
