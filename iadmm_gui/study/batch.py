"""Restoring files: one or a folder of them, for the command line and the window alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

from iadmm_gui.files.atomic import check_writable, copy_atomically, make_folder
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.failures import explained
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages, page_note
from iadmm_gui.files.stacks import stack_format
from iadmm_gui.files.volumes import layout_of
from iadmm_gui.files.writing import check_format, format_of, write_picture
from iadmm_gui.study.folders import check_inputs_are_spared
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.solutions import SolutionStore
from iadmm_gui.study.source import file_digest
from iadmm_gui.study.stack import find_in_channels, restore_stack
from iadmm_gui.study.volume.saving import VolumeOrder, restore_volumes
from iadmm_gui.study.volume.state import VolumeStudy
from solver import Blur, Finding, InputError, Metrics, Region, Result, StopReason, restore
from solver.basics import UNBLURRED, Array
from solver.pipeline import FINDING_SHARE, Progress, Subject, find_in, find_in_each, kind_to_find

IfExists = Literal["refuse", "replace", "skip"]

_ALL_PAGES = "--page N picks another, and --page all restores them all."
_COPIED = "The file was copied as it is."


@dataclass(frozen=True)
class Order:
    """A file to restore as `edit` says, after finding its blur if there is a `search`.

    Attributes:
        search: `auto` or `auto:KIND`.
        if_exists: What to do if there is a file at `target` already.
        skip_unchanged: Whether a picture that is left alone goes unsaved, rather than being copied.
        masks: Each is one more selection, with a region's `everywhere`.
        makes_folder: Whether the target's folder is created if need be.
        blurs_for: Given the number of the file's channels, their blurs, or one for them all.
        store: Where the solution is kept, so that the window can show it without solving again.
        volume: How to restore its z-stacks in three dimensions, with the edit's settings.
    """

    source: Path
    target: Path
    edit: PhotoEdit
    search: str | None = None
    page: int | Literal["all"] = 0
    if_exists: IfExists = "refuse"
    skip_unchanged: bool = False
    masks: tuple[Array, ...] = ()
    everywhere: bool = False
    export: Export = field(default_factory=Export)
    makes_folder: bool = False
    blurs_for: Callable[[int], Sequence[Blur | None]] | None = None
    store: SolutionStore | None = None
    volume: VolumeOrder | None = None

    @property
    def overwrite(self) -> bool:
        return self.if_exists == "replace"


@dataclass(frozen=True)
class Outcome:
    """What became of one file. With no `blur` and no `error`, it was saved unchanged or skipped.

    One that is `skipped` either `is_unchanged`, or has a result already. `findings` has one for
    each of the `channels` if they were searched apart, and otherwise one.
    """

    source: Path
    target: Path
    error: InputError | None = None
    skipped: bool = False
    is_unchanged: bool = False
    findings: tuple[Finding, ...] = ()
    blur: Blur | None = None
    channels: tuple[Blur | None, ...] = ()
    sigma: float | None = None
    metrics: Metrics | None = None
    stop_reason: StopReason | None = None
    notes: tuple[str, ...] = ()
    losses: tuple[str, ...] = ()

    @property
    def finding(self) -> Finding | None:
        """The least certain of the findings."""
        return min(self.findings, key=lambda x: (not _is_uncertain(x), x.confidence), default=None)


def uncertain(outcomes: Iterable[Outcome]) -> list[tuple[Outcome, Finding]]:
    """The outcomes whose blur was uncertain, with the lowest confidence first."""
    found = ((each, each.finding) for each in outcomes if each.finding)
    return sorted((x for x in found if _is_uncertain(x[1])), key=lambda x: x[1].confidence)


def _is_uncertain(finding: Finding) -> bool:
    return finding.verdict in ("unsure", "uneven")


def with_region(edit: PhotoEdit, region: Region) -> PhotoEdit:
    """Add a selection that has the same blur."""
    if edit.region is None:
        return replace(edit, region=region)
    if edit.channels:
        raise InputError("with a blur for each channel, there can be only one region or mask")
    return replace(edit, others=(*edit.others, Subject(region, edit.blur or UNBLURRED)))


def restore_files(
    orders: Sequence[Order],
    progress: Callable[[int, float], None],
    other_inputs: Iterable[Path] = (),
) -> Iterator[Outcome]:
    """Carry out each order, going on past failures.

    `progress` gets the order's index and the fraction of it done, and may raise to cancel.
    Nothing is written if a result would replace another order's source or one of `other_inputs`.
    """
    check_inputs_are_spared(
        ((x.source, x.target) for x in orders if x.overwrite),
        [*(order.source for order in orders), *other_inputs],
    )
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


def _restore_file(order: Order, progress: Progress) -> Outcome:
    source, target = order.source, order.target
    with explained("save", target):
        if order.if_exists == "skip" and target.exists():
            return Outcome(source, target, skipped=True)
    check_format(target)
    if order.makes_folder:
        make_folder(target.parent)
    check_writable(target, overwrite=order.overwrite)
    with explained("open", source):
        pages = Pages(source)
    with pages:
        if order.volume:
            return _restore_volumes(pages, order.volume, order, progress)
        with explained("open", source):
            picture = pages.read_to_restore(
                pages.representative_page() if order.page == "all" else order.page
            )
        with explained("restore", source):
            edit = _edit_for(picture, order)
        outcome = Outcome(source, target, notes=picture.notes)
        if order.page == "all" and pages.count > 1:
            return _restore_pages(pages, picture, replace(order, edit=edit), outcome, progress)
    return _restore_page(picture, replace(order, edit=edit), outcome, progress)


def _restore_volumes(pages: Pages, given: VolumeOrder, order: Order, progress: Progress) -> Outcome:
    stack_format(pages, order.target)
    with explained("restore", order.source):
        layout = layout_of(pages)
        psfs, notes = given.psfs_for(layout)
        edit = VolumeStudy(
            blur=psfs[0],
            channels=tuple(psfs),
            runs=order.edit.runs,
            voxel=given.voxel,
            offset=given.offset,
        )
    result, more = restore_volumes(
        pages, edit, order.target, order.export, progress, overwrite=order.overwrite
    )
    return _concluded(Outcome(order.source, order.target, notes=notes + more), edit, result, ())


def _edit_for(picture: Picture, order: Order) -> PhotoEdit:
    edit = order.edit
    if order.blurs_for:
        edit = edit.with_channels(order.blurs_for(picture.channel_count))
    for mask in order.masks:
        region = Region.of_mask(mask, picture.pixels.shape)
        edit = with_region(edit, replace(region, everywhere=order.everywhere))
    return edit.on_channel(picture.channel)


def _restore_page(picture: Picture, order: Order, outcome: Outcome, progress: Progress) -> Outcome:
    edit, image, result = order.edit, picture.pixels, None
    outcome = _noted(outcome, *page_note(picture, _ALL_PAGES))
    if order.store is not None:
        with explained("restore", order.source):
            findings, edit, result = _solved_into(order.store, picture, order, progress)
        image, outcome = result.image if result else image, replace(outcome, findings=findings)
    elif blur := order.search or edit.blur:
        parts: list[Region | Subject[Blur]] = [*edit.selections[:1], *edit.others]
        with explained("restore", order.source):
            restored = restore(
                picture.measurements, blur, edit.current.settings, region=parts, progress=progress
            )
        image, result, outcome = restored.image, restored.result, _noted(outcome, *restored.notes)
        if restored.finding is not None:
            outcome = replace(outcome, findings=(restored.finding,))
            edit = edit.with_finding(restored.finding, None)
    whole_format = picture.format if picture.page_count == 1 else None
    if result is None and _needs_no_encoding(order, picture, whole_format):
        return _left_alone(order, outcome)
    image, like = order.export.applied_to(image, picture)
    lost = write_picture(
        order.target, image, like, overwrite=order.overwrite, quality=order.export.quality
    )
    return _concluded(outcome, replace(edit, channels=()), result, lost)


def _solved_into(
    store: SolutionStore, picture: Picture, order: Order, progress: Progress
) -> tuple[tuple[Finding, ...], PhotoEdit, Result | None]:
    """Search and solve as the window does, so that it knows the solution for its own."""
    edit, findings, begun = order.edit, tuple[Finding, ...](), FINDING_SHARE * bool(order.search)
    if order.search:
        kind = kind_to_find(order.search)
        finding = find_in(picture.measurements, edit.region, kind, lambda x, _: progress(begun * x))
        edit, findings = edit.with_finding(finding, None), (finding,)
    if edit.blur is None:
        return findings, edit, None
    digest = file_digest(order.source)
    result = store.restore(picture, digest, edit, lambda x: progress(begun + (1 - begun) * x))
    return findings, edit, result


def _restore_pages(
    pages: Pages, representative: Picture, order: Order, outcome: Outcome, progress: Progress
) -> Outcome:
    edit, begun = order.edit, 0.0
    stack_format(pages, order.target)
    if order.search:
        begun, kind = FINDING_SHARE * len(pages.channels) / pages.count, kind_to_find(order.search)
        with explained("restore", order.source):
            if len(pages.channels) > 1 and not edit.others:
                findings = find_in_channels(pages, edit.region, kind, lambda x: progress(begun * x))
                notes = [f"Channel {n}: {each.message}" for n, each in enumerate(findings, 1)]
            else:
                regions: Sequence[Region | None] = edit.selections or [None]
                every = find_in_each(
                    representative.measurements, regions, kind, lambda x: progress(begun * x)
                )
                found = zip(edit.others, every[1:], strict=True)
                others = (replace(each, blur=own.blur) for each, own in found if own.blur)
                edit = replace(edit, others=tuple(others))
                findings, notes = every[:1], [each.message for each in every]
        edit = edit.with_findings(findings, None)
        outcome = _noted(replace(outcome, findings=tuple(findings)), *notes)
    if not edit.has_blur and _needs_no_encoding(order, representative, pages.format):
        pages.close()  # the copy may replace it
        return _left_alone(order, outcome)
    result, lost = restore_stack(
        pages,
        edit,
        order.target,
        order.export,
        lambda done: progress(begun + (1 - begun) * done),
        overwrite=order.overwrite,
    )
    notes = [f"All {pages.count} pages were saved.", *(result.notes if result else ())]
    return _concluded(_noted(outcome, *notes), edit, result, lost)


def _needs_no_encoding(order: Order, picture: Picture, own_format: str | None) -> bool:
    if order.export.changes(picture):
        return False
    return order.skip_unchanged or format_of(order.target).name == own_format


def _left_alone(order: Order, outcome: Outcome) -> Outcome:
    if order.skip_unchanged:
        return replace(outcome, skipped=True, is_unchanged=True)
    copy_atomically(order.source, order.target, overwrite=order.overwrite)
    return _noted(outcome, _COPIED)


def _noted(outcome: Outcome, *notes: str) -> Outcome:
    return replace(outcome, notes=outcome.notes + notes)


def _concluded(
    outcome: Outcome, edit: PhotoEdit | VolumeStudy, result: Result | None, lost: tuple[str, ...]
) -> Outcome:
    outcome = replace(_noted(outcome, *lost), losses=lost)
    if result is None:
        return outcome
    return replace(
        outcome,
        blur=next(filter(None, edit.channels), edit.blur),
        channels=edit.channels,
        sigma=result.sigma,
        metrics=result.metrics,
        stop_reason=result.stop_reason,
    )
