"""Restoring files: one or a folder of them, for the command line and the window alike."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from iadmm_gui.files.atomic import check_writable, make_folder
from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import IMAGE_SUFFIXES, Pages, page_note
from iadmm_gui.files.stacks import stack_format
from iadmm_gui.files.writing import WRITABLE_SUFFIXES, check_format, write_picture
from iadmm_gui.study.stack import restore_stack
from iadmm_gui.study.state import Study
from solver import Blur, Finding, InputError, Metrics, Region, StopReason, restore
from solver.basics import UNBLURRED, Array
from solver.pipeline import FINDING_SHARE, Subject, find_in_each, kind_to_find

_ALL_PAGES = "--page N picks another, and --page all restores them all."


@dataclass(frozen=True)
class Order:
    """A file to restore as `study` says, after finding its blur if there is a `search`.

    That is `auto` or `auto:KIND`. With `skip_unchanged`, a picture in which no blur is found is
    not saved. Each of the `masks` is one more selection, with a region's `everywhere`.
    """

    source: Path
    target: Path
    study: Study
    search: str | None = None
    page: int | Literal["all"] = 0
    overwrite: bool = False
    skip_existing: bool = False
    skip_unchanged: bool = False
    masks: tuple[Array, ...] = ()
    everywhere: bool = False


@dataclass(frozen=True)
class Outcome:
    """What became of one file. With no `blur` and no `error`, it was saved unchanged or skipped."""

    source: Path
    target: Path
    error: InputError | None = None
    skipped: bool = False
    finding: Finding | None = None
    blur: Blur | None = None
    sigma: float | None = None
    metrics: Metrics | None = None
    stop_reason: StopReason | None = None
    notes: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()

    @property
    def is_doubtful(self) -> bool:
        return self.finding is not None and self.finding.verdict in ("unsure", "uneven")


def with_region(study: Study, region: Region) -> Study:
    """One more, with the same blur."""
    if study.region is None:
        return replace(study, region=region)
    return replace(study, others=(*study.others, Subject(region, study.blur or UNBLURRED)))


def list_images(inputs: Sequence[Path]) -> list[Path]:
    """The inputs, with each folder or pattern replaced by the images in it."""
    images: list[Path] = []
    for path in (match for each in inputs for match in _expanded(each)):
        with explained("read", path):
            if not path.is_dir():
                images.append(path)
                continue
            found = [
                each
                for each in sorted(path.iterdir())
                if each.suffix.lower() in IMAGE_SUFFIXES and not each.name.startswith(".")
            ]
            if not found:
                raise InputError("the folder holds no images")
            images += found
    return list(dict.fromkeys(images))


def _expanded(path: Path) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    if os.path.lexists(path) or not {"*", "?"} & set(str(path)):
        return [path]
    pattern = str(path).replace("[", "[[]")
    with explained("read", path):
        if not (matches := sorted(glob.glob(pattern))):  # noqa: PTH207
            raise InputError("no file matches that pattern")
    return [Path(match) for match in matches]


def into_folder(images: Sequence[Path], folder: Path) -> list[tuple[Path, Path]]:
    """Create `folder`, and pair each image with a file of the same name in it."""
    make_folder(folder)
    return [
        (
            image,
            folder / (image.name + ("" if image.suffix.lower() in WRITABLE_SUFFIXES else ".png")),
        )
        for image in images
    ]


def restore_files(
    orders: Sequence[Order], progress: Callable[[int, float], None]
) -> Iterator[Outcome]:
    """Carry out each order, going on past failures.

    `progress` gets the order's index and the fraction of it done, and may raise to cancel.
    """
    claimed: dict[Path, Path] = {}
    for index, order in enumerate(orders):
        progress(index, 0.0)
        try:
            if (owner := claimed.setdefault(order.target, order.source)) != order.source:
                with explained("save", order.target):
                    raise InputError(f"it is the output of {owner} too")
            yield _restore_file(order, partial(progress, index))
        except InputError as error:
            # A copy, since the traceback would keep the image in memory.
            yield Outcome(order.source, order.target, error=type(error)(*error.args))


def _restore_file(order: Order, progress: Callable[[float], None]) -> Outcome:
    source, target, study = order.source, order.target, order.study
    outcome = Outcome(source, target)
    with explained("save", target):
        if order.skip_existing and target.exists():
            return replace(outcome, skipped=True)
    check_format(target)
    check_writable(target, overwrite=order.overwrite)
    with ExitStack() as opened:
        with explained("open", source):
            pages = opened.enter_context(Pages(source))
            is_stack = order.page == "all" and pages.count > 1
            picture = pages.read_to_restore(pages.telling() if order.page == "all" else order.page)
        notes, finding = picture.notes, None
        with explained("restore", source):
            for mask in order.masks:
                region = Region.of_mask(mask, picture.pixels.shape)
                study = with_region(study, replace(region, everywhere=order.everywhere))
        if is_stack:
            stack_format(pages, target)
            begun = FINDING_SHARE / pages.count * bool(order.search)
            if order.search:
                with explained("restore", source):
                    finding, *rest = find_in_each(
                        picture.measurements,
                        study.selections or [None],
                        kind_to_find(order.search),
                        lambda done: progress(begun * done),
                    )
                found = zip(study.others, rest, strict=True)
                others = (replace(each, blur=own.blur) for each, own in found if own.blur)
                study = replace(study, others=tuple(others))
                notes += tuple(each.message for each in (finding, *rest))
        else:
            parts: list[Region | Subject[Blur]] = [*study.selections[:1], *study.others]
            with explained("restore", source):
                restored = restore(
                    picture.measurements,
                    order.search or study.blur,
                    study.current.settings,
                    region=parts,
                    progress=progress,
                )
            finding, result = restored.finding, restored.result
            notes += page_note(picture, _ALL_PAGES) + restored.notes
        if finding is not None:
            outcome = replace(outcome, finding=finding)
            study = study.with_finding(finding, None)
        if study.own_blur is None and order.skip_unchanged:
            return replace(outcome, skipped=True)
        if is_stack:
            result, lost = restore_stack(
                pages,
                study,
                target,
                lambda x: progress(begun + (1 - begun) * x),
                overwrite=order.overwrite,
            )
            notes += (f"All {pages.count} pages were saved.", *(result.notes if result else ()))
        else:
            lost = write_picture(target, restored.image, picture, overwrite=order.overwrite)
    outcome = replace(outcome, notes=notes + lost, losses=lost)
    if result is None:
        return outcome
    return replace(
        outcome,
        blur=study.blur,
        sigma=result.sigma,
        metrics=result.metrics,
        stop_reason=result.stop_reason,
    )
