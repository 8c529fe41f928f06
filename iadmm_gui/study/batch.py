"""Restoring files: one or a folder of them, for the command line and the window alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from iadmm_gui.files.atomic import check_writable
from iadmm_gui.files.failures import explained
from iadmm_gui.files.reading import IMAGE_SUFFIXES, read_picture
from iadmm_gui.files.writing import WRITABLE_SUFFIXES, check_format, write_picture
from iadmm_gui.study.job import solve
from solver import Blur, Finding, InputError, Metrics, Settings, StopReason, find_blur
from solver.admm.problem import Problem

# About the share of the time that finding the blur takes, for the progress figure.
_FINDING_SHARE = 0.5


@dataclass(frozen=True)
class AutoBlur:
    """Find each image's blur, of one `kind` or of any."""

    kind: str | None = None


@dataclass(frozen=True)
class Recipe:
    """What to do with each file, and with an output that exists already."""

    blur: Blur | AutoBlur
    settings: Settings
    page: int = 0
    overwrite: bool = False
    skip_existing: bool = False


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
    with explained("use the folder", folder):
        if folder.exists() and not folder.is_dir():
            raise InputError("it is a file, and several images need a folder")
        folder.mkdir(parents=True, exist_ok=True)
    return [
        (
            image,
            folder / (image.name + ("" if image.suffix.lower() in WRITABLE_SUFFIXES else ".png")),
        )
        for image in images
    ]


def restore_files(
    pairs: Sequence[tuple[Path, Path]], recipe: Recipe, progress: Callable[[int, float], None]
) -> Iterator[Outcome]:
    """Restore each (source, target), carrying on past failures.

    `progress` gets the pair's index and the fraction of it done, and may raise to cancel.
    """
    claimed: dict[Path, Path] = {}
    for index, (source, target) in enumerate(pairs):
        progress(index, 0.0)
        try:
            if (owner := claimed.setdefault(target, source)) != source:
                with explained("save", target):
                    raise InputError(f"it is the output of {owner} too")
            yield _restore_file(source, target, recipe, lambda done, i=index: progress(i, done))  # type: ignore[misc]
        except InputError as error:
            # A copy, since the traceback would keep the image in memory.
            yield Outcome(source, target, error=type(error)(*error.args))


def _restore_file(
    source: Path, target: Path, recipe: Recipe, progress: Callable[[float], None]
) -> Outcome:
    outcome = Outcome(source, target)
    with explained("save", target):
        if recipe.skip_existing and target.exists():
            return replace(outcome, skipped=True)
    check_format(target)
    check_writable(target, overwrite=recipe.overwrite)
    picture = read_picture(source, recipe.page)
    pixels, notes, begun = picture.pixels, picture.notes, 0.0
    with explained("restore", source):
        blur: Blur | AutoBlur | None = recipe.blur
        if isinstance(blur, AutoBlur):
            begun = _FINDING_SHARE
            finding = find_blur(
                picture.visible_pixels(), blur.kind, progress=lambda done, _: progress(begun * done)
            )
            outcome = replace(outcome, finding=finding)
            blur, notes = finding.blur, (*notes, finding.message)
        if blur is not None:
            result = solve(
                Problem(pixels, blur, opacity=picture.alpha),
                recipe.settings,
                lambda done: progress(begun + (1 - begun) * done),
            )
            pixels, notes = result.image, notes + result.notes
            outcome = replace(
                outcome,
                blur=blur,
                sigma=result.sigma,
                metrics=result.metrics,
                stop_reason=result.stop_reason,
            )
    lost = write_picture(target, pixels, picture, overwrite=recipe.overwrite)
    return replace(outcome, notes=notes + lost)
