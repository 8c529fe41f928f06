"""Restoring files: one or a folder of them, for the command line and the window alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from iadmm_gui.files.atomic import check_writable, make_folder
from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import IMAGE_SUFFIXES, read_picture
from iadmm_gui.files.writing import WRITABLE_SUFFIXES, check_format, write_picture
from iadmm_gui.study.job import restore_picture
from iadmm_gui.study.photo import evidence
from iadmm_gui.study.state import Study
from solver import Blur, Finding, InputError, Metrics, StopReason, find_blur

# About the share of the time that finding the blur takes, for the progress figure.
_FINDING_SHARE = 0.5


@dataclass(frozen=True)
class AutoBlur:
    """Find each image's blur, of one `kind` or of any."""

    kind: str | None = None


@dataclass(frozen=True)
class Order:
    """A file to restore as `study` says, after finding its blur if there is a `search`.

    With `skip_unchanged`, a picture in which no blur is found is not saved.
    """

    source: Path
    target: Path
    study: Study
    search: AutoBlur | None = None
    page: int = 0
    overwrite: bool = False
    skip_existing: bool = False
    skip_unchanged: bool = False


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


def list_images(inputs: Sequence[Path]) -> list[Path]:
    """The inputs, with each folder replaced by the images directly in it."""
    images: list[Path] = []
    for path in inputs:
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
    picture = read_picture(source, order.page)
    pixels, notes, begun = picture.pixels, picture.notes, 0.0
    with explained("restore", source):
        if order.search is not None:
            begun = _FINDING_SHARE
            finding = find_blur(
                evidence(picture, study.region),
                order.search.kind,
                progress=lambda done, _: progress(begun * done),
            )
            outcome, notes = replace(outcome, finding=finding), (*notes, finding.message)
            study = replace(study, blur=finding.blur)
        if study.blur is not None:
            result = restore_picture(
                picture, study, lambda done: progress(begun + (1 - begun) * done)
            )
            pixels, notes = result.image, notes + result.notes
            outcome = replace(
                outcome,
                blur=study.blur,
                sigma=result.sigma,
                metrics=result.metrics,
                stop_reason=result.stop_reason,
            )
        elif order.skip_unchanged:
            return replace(outcome, skipped=True)
    lost = write_picture(target, pixels, picture, overwrite=order.overwrite)
    return replace(outcome, notes=notes + lost, losses=lost)
