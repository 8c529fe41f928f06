"""A photograph's thumbnail, and plain words for a blur."""

from dataclasses import replace

from iadmm_gui.study.display import Layer
from iadmm_gui.study.job import Job
from iadmm_gui.study.preview import overview
from iadmm_gui.study.source import Source
from iadmm_gui.study.state import Study
from solver import Blur, DiscBlur, GaussianBlur, MotionBlur
from solver.basics import cut, extent, shrink_image
from solver.pipeline import Progress, Viewport, make_plan

_THUMBNAIL_SIDE = 160


def thumbnail_layer(source: Source, study: Study, progress: Progress) -> Layer:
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
