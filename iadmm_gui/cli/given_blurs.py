"""The blurs that `deblur` is given, as they apply to a file with so many channels."""

import argparse
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from iadmm_gui.cli import flags, output
from iadmm_gui.files.kernels import KernelFile, read_blur
from iadmm_gui.study.photo_edit import PhotoEdit
from solver import Blur, InputError, KernelBlur


class GivenBlurs:
    """The blurs of a spec or a saved study, with `exceptions` for channels counted from 1."""

    def __init__(self, origin: str | PhotoEdit, exceptions: Sequence[tuple[int, str]]) -> None:
        self._origin, self._told = origin, set[int]()
        self._exceptions = {
            number: None if spec == "none" else flags.blur_from(spec) for number, spec in exceptions
        }
        self._read = cache(read_blur)
        # A mistake in it is reported now, and not for each image.
        self.usual = origin.blur if isinstance(origin, PhotoEdit) else self._read(origin, 1).blur

    @property
    def kernel_files(self) -> list[Path]:
        kernels = (x for x in (self.usual, *self._exceptions.values()) if isinstance(x, KernelBlur))
        return [KernelFile.parse(each.source).path for each in kernels if each.source]

    def for_channels(self, count: int) -> Sequence[Blur | None]:
        """A blur for each of `count` channels, or a single blur for all of them."""
        blurs: Sequence[Blur | None]
        if isinstance(self._origin, PhotoEdit):
            blurs = self._origin.channels or [self.usual]
        else:
            blurs = (loaded := self._read(self._origin, count)).blurs
            output.tell(() if count in self._told else loaded.notes)
            self._told.add(count)
        has = f"it has {count} channel{'s' * (count > 1)}"
        if len(blurs) not in (1, count):
            raise InputError(f"{has}, and the study has blurs for {len(blurs)}")
        if not self._exceptions:
            return blurs
        if (last := max(self._exceptions)) > count:
            raise InputError(f"{has}, so there is no channel {last}")
        return [self._exceptions.get(n + 1, blurs[n % len(blurs)]) for n in range(count)]


def numbered_spec(text: str) -> tuple[int, str]:
    number, _, spec = text.partition("=")
    if not (spec and number.isdecimal() and int(number) > 0):
        raise argparse.ArgumentTypeError(f"expected N=SPEC, with N from 1, not {text!r}")
    return int(number), spec
