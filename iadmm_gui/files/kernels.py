"""Reading a blur kernel (PSF) from an image, stack, text table, .npy or .mat file; saving one."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from iadmm_gui.files.failures import explained
from iadmm_gui.files.formats.catalogue import FORMATS
from iadmm_gui.files.identify import HEADER_SIZE, is_recognised
from iadmm_gui.files.matrices import MATLAB, NPY, read_arrays
from iadmm_gui.files.number_tables import as_text, parse_table
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import IMAGE_SUFFIXES, Pages, require_file
from iadmm_gui.files.writing import write_picture
from solver import Blur, InputError, KernelBlur
from solver.basics import (
    MAX_KERNEL_SIDE,
    SPECS,
    Array,
    displacement,
    parse_blur,
    prepare_kernel,
    require_memory,
    sharpness,
)
from solver.volume import Psf

KERNEL_SUFFIXES = (*IMAGE_SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".npy", ".mat")

_AS_IS = "#as-is"
_LARGEST_FRAME = 2 * MAX_KERNEL_SIDE  # of an image that holds a kernel amid background
_LARGEST_TEXT = 2**27
_DARK_INK = 0.25
_MOST_NAMED = 4


@dataclass(frozen=True)
class KernelFile:
    """A kernel's source. `number` picks a matrix or plane, from 1. `as_is` skips preprocessing."""

    path: Path
    number: int | None = None
    as_is: bool = False

    @classmethod
    def parse(cls, text: str) -> "KernelFile":
        """Read PATH[#NUMBER][#as-is], unless a file has that very name."""
        # The shell leaves a ~ after "file:" alone. Unlike Path's, this version never raises.
        text = os.path.expanduser(text)  # noqa: PTH111
        match = re.fullmatch(rf"(.+?)(?:#(\d{{1,6}}))?({_AS_IS})?", text, re.DOTALL)
        if match is None or os.path.lexists(text):
            return cls(Path(text))
        return cls(Path(match[1]), int(match[2]) if match[2] else None, bool(match[3]))

    def __str__(self) -> str:
        number = "" if self.number is None else f"#{self.number}"
        return f"{self.path.absolute()}{number}{_AS_IS * self.as_is}"


@dataclass(frozen=True)
class LoadedKernel:
    """A blur, with `notes` for the user. `was_changed` says that preprocessing altered it.

    If the file has a kernel for each channel of the picture, they are in `channels`.
    """

    blur: Blur
    notes: tuple[str, ...] = ()
    was_changed: bool = False
    channels: tuple[Blur, ...] = ()

    @property
    def blurs(self) -> tuple[Blur, ...]:
        return self.channels or (self.blur,)


class SeveralKernels(InputError):  # noqa: N818
    """The file holds several kernels, and none was picked."""


def read_blur(spec: str, channel_count: int = 1) -> LoadedKernel:
    """Read any blur spec, `file:PATH` included."""
    kind, _, location = spec.partition(":")
    if kind.strip().lower() != "file":
        if isinstance(blur := parse_blur(spec, SPECS), Psf):
            raise InputError(f"{spec} is a PSF in three dimensions, for `deblur --volume`")
        return LoadedKernel(blur)
    if not location:
        raise InputError("the blur file:PATH needs the path of a kernel file")
    file = KernelFile.parse(location)
    loaded = read_kernel(file, channel_count)
    advice = [f"To take the file as it is, add {_AS_IS} to its name."] if loaded.was_changed else []
    return replace(loaded, notes=(*loaded.notes, *advice))


def read_kernel(file: KernelFile, channel_count: int = 1) -> LoadedKernel:
    """Read a kernel, or one for each of the picture's channels if the file has that many."""
    with explained("use the kernel", file.path), _planes(file) as planes:
        groups = planes.groups(channel_count)
        chosen = [_sharpest_plane(planes, group) for group in groups]
    if len(groups) == 1:
        return _preprocessed(file, *chosen[0][1:])
    each = [
        _preprocessed(replace(file, number=index + 1), values, steps, f" for channel {number}")
        for number, (index, values, steps) in enumerate(chosen, 1)
    ]
    return LoadedKernel(
        each[0].blur,
        (
            f"{file.path.name} has a kernel for each of {len(each)} channels.",
            *(note for one in each for note in one.notes),
        ),
        any(one.was_changed for one in each),
        tuple(one.blur for one in each),
    )


def _preprocessed(
    file: KernelFile, values: Array, steps: list[str], whose: str = ""
) -> LoadedKernel:
    with explained("use the kernel", file.path):
        values, changes = (values, []) if file.as_is else prepare_kernel(values)
        blur = KernelBlur(values, source=str(file))
    notes = []
    if steps := [*steps, *changes]:
        listed = "; and ".join(filter(None, ["; ".join(steps[:-1]), steps[-1]]))
        notes.append(f"The kernel {file.path.name}{whose} was {listed}.")
    if any(offset := displacement(blur.kernel())):
        notes.append(
            f"The kernel{whose} is off centre, so the result is shifted {_shift_in_words(*offset)}."
        )
    return LoadedKernel(blur, tuple(notes), bool(changes))


def kernel_names(path: Path) -> list[str]:
    """The names of the matrices in a file that holds several, in the order of their numbers."""
    with explained("use the kernel", path):
        return list(read_arrays(path, _header(path)))


def check_kernel_name(path: Path) -> None:
    """Raise now, before any long work, if a kernel cannot be saved under this name."""
    if path.suffix.lower() not in (*FORMATS["TIFF"].suffixes, *FORMATS["PNG"].suffixes):
        with explained("save", path):
            raise InputError("a kernel's name must end in .tif or .png")


def write_kernel(path: Path, blur: Blur, *, overwrite: bool = False) -> None:
    """Save a kernel as a float TIFF that sums to 1, or as a 16-bit PNG whose peak is white."""
    check_kernel_name(path)
    kernel = blur.kernel()
    with explained("save", path):
        if path.suffix.lower() in FORMATS["TIFF"].suffixes:
            picture = Picture(kernel, is_float=True, bits=32)
        elif kernel.min() < -kernel.max() / 2**17:
            raise InputError("PNG cannot hold this kernel's negative values; save it as TIFF")
        else:
            picture = Picture(kernel / kernel.max(), bits=16)
    write_picture(path, picture.pixels, picture, overwrite=overwrite)


def _header(path: Path) -> bytes:
    require_file(path)
    with path.open("rb") as stream:
        return stream.read(HEADER_SIZE)


@dataclass(frozen=True)
class _Planes:
    """A file's candidate kernels. `channels` lists each channel's plane indices.

    `read` gives a plane and phrases on how it was read. `file.number`, if set, picks a plane.
    """

    channels: list[list[int]]
    read: Callable[[int], tuple[Array, Sequence[str]]]
    file: KernelFile

    def groups(self, channel_count: int) -> list[list[int]]:
        """The planes to choose among, for each kernel that is wanted."""
        every, number = sorted(chain(*self.channels)), self.file.number
        if number is not None:
            if not 1 <= number <= (count := len(every)):
                raise InputError(
                    f"it has {count} plane{'s' * (count > 1)}, so there is no #{number}"
                )
            return [[number - 1]]
        if len(self.channels) > 1 and channel_count > 1:
            if len(self.channels) != channel_count:
                raise InputError(
                    f"it has {len(self.channels)} channels, and the picture has {channel_count}; "
                    "pick one plane for them all by adding #1 or the like to its name"
                )
            return self.channels
        return [[each] for each in every] if len(every) == channel_count else [every]


@contextmanager
def _planes(file: KernelFile) -> Iterator[_Planes]:
    header = _header(file.path)
    if header.startswith((NPY, MATLAB)):
        arrays, file = _one_array(read_arrays(file.path, header), file)
        yield _Planes(
            [list(range(len(arrays)))], lambda index: (_within_size_limit(arrays[index]), []), file
        )
    elif header and not is_recognised(header):
        if (size := file.path.stat().st_size) > _LARGEST_TEXT or as_text(header) is None:
            raise InputError("it is not an image, a table of numbers, a .npy or a .mat file")
        require_memory(20 * size, "reading it")
        table = parse_table(as_text(file.path.read_bytes()) or "", as_is=file.as_is)
        yield _Planes([[0]], lambda _: table, file)
    else:
        with Pages(file.path) as pages:
            yield _Planes(pages.channels, lambda index: _image_weights(pages.read(index)), file)


def _one_array(arrays: dict[str, Array], file: KernelFile) -> tuple[Array, KernelFile]:
    """The chosen array, and the file without its number if that was used to choose the array."""
    names = list(arrays)
    if not names:
        raise InputError("it holds no matrix of real numbers")
    if len(names) == 1:
        return arrays[names[0]], file
    if file.number is None or not 1 <= file.number <= len(names):
        listed = ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
        raise SeveralKernels(
            f"it holds {len(names)} matrices ({listed}); pick one by adding #1 to #{len(names)} "
            "to its name"
        )
    return arrays[names[file.number - 1]], replace(file, number=None)


def _sharpest_plane(planes: _Planes, among: list[int]) -> tuple[int, Array, list[str]]:
    index, choice = among[0], []
    if len(among) > 1 and not planes.file.as_is:
        index = max(among, key=lambda each: sharpness(planes.read(each)[0]))
        choice = [
            f"taken from plane {among.index(index) + 1} of {len(among)}, which is the best in focus"
        ]
    values, steps = planes.read(index)
    return index, values, [*choice, *steps]


def _image_weights(picture: Picture) -> tuple[Array, list[str]]:
    """An image's values as weights. Colour is averaged, and transparent means zero."""
    pixels = np.atleast_3d(_within_size_limit(picture.pixels))
    values = pixels.mean(axis=2, dtype=np.float64) * picture.scale
    if (alpha := picture.alpha) is None or alpha.min() == 1:
        return values, []
    if np.sum(values * alpha) < _DARK_INK * np.sum(alpha) and np.mean(alpha) < 0.9:
        return (1 - values) * alpha, ["read as dark ink on a transparent background"]
    return values * alpha, []


def _within_size_limit(values: Array) -> Array:
    if max(values.shape[:2]) > _LARGEST_FRAME:
        raise InputError(f"it is too large: the limit is {MAX_KERNEL_SIDE} pixels a side")
    return values


def _shift_in_words(down: int, right: int) -> str:
    ways = ((down, "up", "down"), (right, "left", "right"))
    return " and ".join(f"{abs(by)} px {back if by > 0 else on}" for by, back, on in ways if by)
