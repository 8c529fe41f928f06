"""A photograph's thumbnail, and plain words for a blur."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.photo_edit import PhotoEdit
from iadmm_gui.study.preview import overview
from iadmm_gui.study.source import Source
from solver import (
    Blur,
    ColourBlur,
    DiscBlur,
    GaussianBlur,
    MappedBlur,
    MotionBlur,
    PathBlur,
    RadialBlur,
    RollBlur,
    TiltBlur,
)
from solver.basics import Array, VaryingBlur, cut, extent, shrink_image
from solver.pipeline import SHARP, BlurMap, Progress, Viewport, make_plan

_THUMBNAIL_SIDE = 160


def thumbnail_layer(source: Source, study: PhotoEdit, progress: Progress) -> Layer:
    """A small picture of the study's result, or of the photograph if it has none yet."""
    job, settings = Job(source, study), study.current.settings
    preview = overview(job.area, _THUMBNAIL_SIDE)
    if study.blur is None:
        small = shrink_image(cut(source.picture.pixels, preview.box), preview.step)
    else:
        settings = replace(settings, max_iterations=min(settings.max_iterations, 20))
        plan = make_plan(job.whole_problem(), settings)
        small = Viewport(preview.box, preview.step).render(plan, progress).image
    return source.layer_of(small, preview.box[:2], preview.step)


def blur_name(blur: Blur, *, short: bool = False) -> str:
    """The blur's kind, a comma and its size."""
    match blur:
        case GaussianBlur():
            return f"Gaussian, {'width ' * (not short)}{blur.width:g} px"
        case DiscBlur():
            return f"Defocus, {'radius ' * (not short)}{blur.radius:g} px"
        case MotionBlur():
            return f"Motion, {blur.length:g} px" + f" at {blur.angle:g}°" * (not short)
        case RollBlur():
            return f"Roll, {blur.roll:g} px"
        case PathBlur():
            return f"{'Roll' if short else 'Shake with roll'}, {np.ptp(blur.path[:, 0]):.0f} px"
        case RadialBlur(zoom=zoom) if zoom:
            return f"Zoom, {zoom:.0f} px"
        case RadialBlur():
            return f"{'Corners' if short else 'Soft corners'}, {blur.along:.1f} px"
        case TiltBlur():
            return f"Tilt, {blur.near:g} to {blur.far:g} px"
        case ColourBlur():
            radii = f"{blur.red:.1f}/{blur.green:.1f}/{blur.blue:.1f}"
            return f"{'Colours' if short else 'Defocus by colour'}, {radii} px"
        case MappedBlur():
            return "Depth, nearest focus" if blur.nearest else "Depth, all in focus"
    kind = "Kernel" if getattr(blur, "source", None) else "Shake" if short else "Camera shake"
    return f"{kind}, {extent(blur.kernel())} px"


def tile_names(blurs: Sequence[Blur]) -> list[str]:
    """Two short lines for each blur, its kind and its size, with a letter if two are alike."""

    def lines(blur: Blur) -> tuple[str, str]:
        kind, _, size = blur_name(blur, short=True).partition(", ")
        if isinstance(blur, MappedBlur):
            return kind, "nearest" if blur.nearest else "all"
        return kind, f"{blur.green:.1f} px" if isinstance(blur, ColourBlur) else size

    names = list(map(lines, blurs))
    letters = (
        f" {'ABCDE'[names[:n].count(x)]}" * (names.count(x) > 1) for n, x in enumerate(names)
    )
    return [f"{kind}{letter}\n{size}" for (kind, size), letter in zip(names, letters, strict=True)]


def psf_image(blur: Blur) -> Array:
    """An image of the PSF or, for a spatially varying blur, of a grid of PSFs."""
    if isinstance(blur, MappedBlur):
        blur = TiltBlur(1, 2.5 if blur.nearest else 5)
    if not isinstance(blur, VaryingBlur):
        return blur.kernel()
    grid = blur.grid((1000, 1000), (1, 1) if isinstance(blur, ColourBlur) else (3, 3))
    side = max(max(each.shape[:2]) for line in grid for each in line) + 2

    def framed(kernel: Array) -> Array:
        return np.pad(
            kernel / kernel.max(),
            [((side - n) // 2,) * 2 for n in kernel.shape[:2]] + [(0, 0)] * (kernel.ndim - 2),
        )

    return np.vstack([np.hstack(list(map(framed, line))) for line in grid])


def reading_at(found: BlurMap, row: float, column: float) -> tuple[Blur, str]:
    """The blur that the map estimates at a pixel, and a caption for it."""
    cell = found.cell_at(row, column)
    radius, uncertainty = float(found.radius[cell]), f"± {found.uncertainty[cell]:.0%}"
    if radius < SHARP:
        return DiscBlur(0.5), "Here: sharp"
    if found.motion[cell] < 0.5:
        return DiscBlur(radius), f"Here: radius {radius:.1f} px {uncertainty}"
    blur = MotionBlur(3**0.5 * radius, float(found.angle[cell]))
    return blur, f"Here: {blur.length:.0f} px at {blur.angle:.0f}° {uncertainty}"
