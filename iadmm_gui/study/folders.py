"""Which images a batch takes from folders, and what their results are called."""

import glob
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from iadmm_gui.files.atomic import is_same_file
from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import IMAGE_SUFFIXES
from solver import InputError

RESTORED = "-restored"


def list_images(
    inputs: Sequence[Path], *, recursive: bool = False, without: Path | None = None
) -> dict[Path, Path]:
    """The inputs, with each folder or pattern replaced by the images in it.

    Each has the subfolder that it was found in. The subfolder `without` is passed over.
    """
    images: dict[Path, Path] = {}
    for path in (match for each in inputs for match in _expanded(each)):
        if not os.path.isdir(path):  # noqa: PTH112
            images.setdefault(path, Path())
            continue
        found = list(_images_in(path, recursive, without))
        if not found:
            with explained("read", path):
                has_more = not recursive and has_nested_images([path])
                raise InputError(f"the folder holds no images{', except in subfolders' * has_more}")
        for image in found:
            images.setdefault(image, image.parent.relative_to(path))
    return images


def has_nested_images(inputs: Sequence[Path], without: Path | None = None) -> bool:
    """Whether subfolders hold images other than earlier results, or cannot be read."""
    try:
        return any(
            image.parent != folder and not image.stem.endswith(RESTORED)
            for folder in filter(os.path.isdir, inputs)
            for image in _images_in(folder, True, without)
        )
    except InputError:
        return True


def result_paths(
    folders: Mapping[Path, Path], suffix_for: Callable[[Path], str], ending: str = ""
) -> dict[Path, Path]:
    """An output path in each image's folder. A RAW file and its JPEG get different ones."""
    plain = {
        image: folder / f"{image.stem}{ending}{suffix_for(image)}"
        for image, folder in folders.items()
    }
    claims = Counter(str(path).casefold() for path in plain.values())  # as many disks see them
    return {
        image: path.with_name(f"{image.name}{ending}{path.suffix}")
        if claims[str(path).casefold()] > 1 and path.suffix != image.suffix
        else path
        for image, path in plain.items()
    }


def check_inputs_are_spared(
    outputs: Iterable[tuple[Path | None, Path]], inputs: Iterable[Path]
) -> None:
    """Refuse if any output would replace one of the `inputs`, under any name or link.

    Each output is a pair: the one input that it may replace, if any, and its path.
    """
    names: dict[object, list[Path]] = {}
    for path in inputs:
        if identity := _identity(path):
            names.setdefault(identity, []).append(path)
    for source, target in outputs:
        for victim in (each for each in names.get(_identity(target), ()) if each != source):
            what = f"the result of {source}" if source else "a result"
            raise InputError(
                f"{what} would replace {victim}, which is one of the inputs. "
                "Nothing was saved: choose another folder for the results"
            )


def _identity(path: Path) -> object:
    """A value that is equal for all names of one file, or None if there is no such file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)


def _images_in(folder: Path, recursive: bool, without: Path | None) -> Iterator[Path]:
    """The images in a folder. Links to folders are not followed, since they may form a loop."""
    with explained("read", folder):
        entries = [each for each in sorted(folder.iterdir()) if not each.name.startswith(".")]
    subfolders = dict.fromkeys(filter(os.path.isdir, entries))
    yield from (
        each for each in entries if each.suffix.lower() in IMAGE_SUFFIXES and each not in subfolders
    )
    for each in subfolders if recursive else ():
        if not each.is_symlink() and not (without and is_same_file(each, without)):
            yield from _images_in(each, recursive, without)


def _expanded(path: Path) -> list[Path]:
    """Expand wildcards, which Windows' shells leave to the program."""
    if os.path.lexists(path) or not {"*", "?"} & set(str(path)):
        return [path]
    pattern = str(path).replace("[", "[[]")
    with explained("read", path):
        if not (matches := sorted(glob.glob(pattern))):  # noqa: PTH207
            raise InputError("no file matches that pattern")
    return [Path(match) for match in matches]
