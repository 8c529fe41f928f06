"""Work on one photograph that the window and the command share, and plain words for a blur."""

from dataclasses import replace

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import overview
from iadmm_gui.study.region import Region, cut
from iadmm_gui.study.source import Source
from iadmm_gui.study.stage import Stage
from iadmm_gui.study.state import Study
from solver import Blur, DiscBlur, GaussianBlur, MotionBlur
from solver.admm.tiles import Progress, restore_every_pixel
from solver.arrays import Array
from solver.finder.kernels import extent
from solver.scaling import shrink_image

_THUMBNAIL_SIDE = 160


def evidence(picture: Picture, region: Region | None) -> Array:
    """The pixels to tell the blur by."""
    pixels = picture.visible_pixels()
    return pixels if region is None else cut(pixels, region.box_in(pixels.shape))


def thumbnail_layer(source: Source, study: Study, progress: Progress) -> Layer:
    """A small picture of the study's result, or of the photograph if it has none yet."""
    pixels = source.picture.pixels
    preview = overview(study.area(pixels.shape), _THUMBNAIL_SIDE)
    if study.blur is None:
        small = shrink_image(cut(pixels, preview.box), preview.step)
        return source.layer_of(small, preview.box[:2], preview.step)
    job = Job(source, study, preview=preview)
    stage = Stage(job, job.whole_problem())
    settings = study.current.settings
    settings = replace(settings, max_iterations=min(settings.max_iterations, 20))
    return stage.restored_layer(restore_every_pixel(stage.problem, settings, progress).image)


def blur_name(blur: Blur, *, short: bool = False) -> str:
    """Its kind, a comma and its size."""
    match blur:
        case GaussianBlur():
            return f"Gaussian, {'width ' * (not short)}{blur.width:g} px"
        case DiscBlur():
            return f"Defocus, {'radius ' * (not short)}{blur.radius:g} px"
        case MotionBlur():
            return f"Motion, {blur.length:g} px" + f" at {blur.angle:g}°" * (not short)
    kind = "Kernel" if getattr(blur, "source", None) else "Shake" if short else "Camera shake"
    return f"{kind}, {extent(blur.kernel())} px"
