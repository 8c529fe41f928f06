"""Reading the arrays in NumPy's .npy and MATLAB's .mat files."""

import errno
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from iadmm_gui.files.isolation import CrashError, isolated
from iadmm_gui.files.optional import optional_library
from solver import InputError
from solver.basics import Array, require_memory

NPY, MATLAB = b"\x93NUMPY", b"MATLAB "
_NOT_NUMBERS = ("MatlabOpaque", "MatlabFunction")


def read_arrays(path: Path, header: bytes) -> dict[str, Array]:
    """Each real array of more than one number, by name, as (planes, H, W)."""
    try:
        return isolated(_read_arrays, path.absolute(), header)
    except CrashError:
        raise InputError("its reader crashed on it; it may be damaged") from None


def _read_arrays(path: Path, header: bytes) -> dict[str, Array]:
    try:
        if header.startswith(NPY):
            found = {"": _npy(path)}
        else:
            found = dict(_hdf5(path) if header.startswith(MATLAB + b"7.3") else _matlab(path))
    except (InputError, MemoryError):
        raise
    # Given damaged data, the libraries raise nearly every type of exception there is.
    except Exception as error:
        raise InputError("it is damaged or incomplete") from error
    return {name: _as_planes(array) for name, array in found.items() if array.size > 1}


def _npy(path: Path) -> Array:
    try:
        array: Array = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        if error.errno == errno.ENOMEM:  # even a mapping counts towards an address-space cap
            raise MemoryError from None
        raise
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise InputError(
            "it holds Python objects, which are unsafe to load; save a plain array"
        ) from None
    if array.dtype.kind not in "buif":
        raise InputError(f"it holds {array.dtype} values, and a kernel's are real numbers")
    _require_memory_for(array.shape)
    is_colour = array.ndim == 3 and array.shape[2] == 3 and min(array.shape[:2]) > 3
    return array.mean(axis=2) if is_colour else array


def _matlab(path: Path) -> Iterator[tuple[str, Array]]:
    import scipy.io

    warnings.filterwarnings("ignore", module=r"scipy\.io")
    with path.open("rb") as file:
        # One at a time, since SciPy can neither list nor always read MATLAB's own classes.
        is_plain = scipy.io.matlab.matfile_version(file)[0] == 1
        for _, variable in scipy.io.matlab.varmats_from_mat(file) if is_plain else [("", file)]:
            try:
                listed = scipy.io.whosmat(variable)
            except TypeError:  # a string, table or other object, which has no shape
                continue
            for _, shape, _ in listed:
                _require_memory_for(shape)
            for name, value in scipy.io.loadmat(variable).items():
                if not name.startswith("__"):
                    yield from _unpacked(name, value)


def _unpacked(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """The matrices in a variable, which may be a cell array or a structure."""
    if hasattr(value, "toarray"):
        _require_memory_for(value.shape)
        value = value.toarray()
    if not isinstance(value, np.ndarray) or type(value).__name__ in _NOT_NUMBERS:
        return
    if value.dtype.kind in "buif":
        yield name, np.moveaxis(value, (0, 1), (-2, -1))
    elif value.dtype.kind in "OV":
        for index, item in enumerate(value.ravel("F"), 1):
            place = f"{name}{{{index}}}" if value.size > 1 else name
            for field in value.dtype.names or [""]:
                yield from _unpacked(f"{place}.{field}".rstrip("."), item[field] if field else item)


def _hdf5(path: Path) -> Iterator[tuple[str, Array]]:
    h5py = optional_library("h5py", "matlab", "a MATLAB 7.3 file")

    def unpacked(name: str, node: Any, depth: int) -> Iterator[tuple[str, Array]]:
        if depth > 4 or name.startswith("#"):
            return
        if {"MATLAB_object_decode", "MATLAB_empty"} & set(node.attrs):  # not numeric data
            return
        if isinstance(node, h5py.Group):
            for key in node:
                if isinstance(node.get(key, getlink=True), h5py.HardLink):  # not to other files
                    yield from unpacked(f"{name}.{key}".lstrip("."), node[key], depth + 1)
        elif h5py.check_ref_dtype(node.dtype):
            for index, reference in enumerate(node[()].ravel(), 1):
                yield from unpacked(f"{name}{{{index}}}", node.file[reference], depth + 1)
        elif (
            node.dtype.kind in "buif"
            and node.ndim > 1
            and node.attrs.get("MATLAB_class") != b"char"
        ):
            _require_memory_for(node.shape)
            yield name, node[()].swapaxes(-1, -2)  # MATLAB is column-major

    with h5py.File(path) as file:
        yield from unpacked("", file, 0)


def _as_planes(array: Array) -> Array:
    planes = np.array(array.squeeze() if array.ndim > 2 else array, np.float64, ndmin=3)
    if planes.ndim > 3:
        raise InputError(f"it holds an array of {planes.ndim} dimensions, and a kernel has two")
    return planes


def _require_memory_for(shape: tuple[int, ...]) -> None:
    require_memory(16 * math.prod(shape), "reading it")
