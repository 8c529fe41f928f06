"""Blur kernels as image files."""

import os
from pathlib import Path

import numpy as np

from iadmm_gui.files.failures import explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import read_any_size
from iadmm_gui.files.writing import write_picture
from solver.blur import MAX_KERNEL_SIDE, Blur, KernelBlur, parse_blur
from solver.errors import InputError


def read_blur(spec: str) -> Blur:
    """Read any blur spec, `file:PATH` included."""
    kind, _, location = spec.partition(":")
    if kind.strip().lower() != "file":
        return parse_blur(spec)
    if not location:
        raise InputError("the blur file:PATH needs the path of a kernel image")
    # The shell leaves a ~ after "file:" alone. Unlike Path's, this version never raises.
    return read_kernel(Path(os.path.expanduser(location)))  # noqa: PTH111


def read_kernel(path: Path) -> KernelBlur:
    """Read a kernel of any scale, depth or size. Colour is averaged; transparent means zero."""
    picture = read_any_size(path)
    with explained("use the kernel", path):
        if max(picture.pixels.shape[:2]) > MAX_KERNEL_SIDE:  # before copying a whole photograph
            raise InputError(f"it is too large: the limit is {MAX_KERNEL_SIDE} pixels a side")
        values = np.atleast_3d(picture.pixels).mean(axis=2, dtype=np.float64)
        if picture.alpha is not None:
            values *= picture.alpha
        return KernelBlur(values, source=str(path.absolute()))


def write_kernel(path: Path, blur: Blur, *, overwrite: bool = False) -> None:
    """Save a kernel as a float TIFF that sums to 1, or as a 16-bit PNG whose peak is white."""
    kernel = blur.kernel()
    suffix = path.suffix.lower()
    with explained("save", path):
        if suffix in FORMATS["TIFF"].suffixes:
            picture = Picture(kernel, is_float=True, bits=32)
        elif suffix not in FORMATS["PNG"].suffixes:
            raise InputError("a kernel's name must end in .tif or .png")
        elif kernel.min() < -kernel.max() / 2**17:
            raise InputError("PNG cannot hold this kernel's negative values; save it as TIFF")
        else:
            picture = Picture(kernel / kernel.max(), bits=16)
    write_picture(path, picture.pixels, picture, overwrite=overwrite)
