"""An image that is open in a study, and where it came from."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from iadmm_gui.files.failures import explained
from iadmm_gui.files.picture import Picture
from iadmm_gui.files.reading import Pages, decode_picture
from iadmm_gui.files.resources import SAMPLES, Sample
from iadmm_gui.files.stacks import STACK_SUFFIXES, holds_measurements
from iadmm_gui.study.display import Layer, make_layer
from solver.basics import Array, cut

PASTED = "Pasted image"

ShowPreview = Callable[[Layer, str], object]
"""A function that is given a file's embedded preview, and the file's name."""


@dataclass(frozen=True, eq=False)
class Source:
    """A picture with its file's SHA-256, ready to paint. A pasted one keeps its encoded bytes."""

    picture: Picture
    digest: str
    limits: tuple[float, float]
    layer: Layer
    is_photograph: bool
    pasted: bytes | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return self.picture.path.name if self.picture.path else PASTED

    @property
    def size_text(self) -> str:
        return "{1}×{0}".format(*self.picture.pixels.shape)

    @property
    def summary(self) -> str:
        picture = self.picture
        kind = "grey" if picture.pixels.ndim == 2 else "colour"
        return f"{self.size_text}, {picture.bits}-bit {'float ' * picture.is_float}{kind}."

    @property
    def sample(self) -> Sample | None:
        return next((sample for sample in SAMPLES if sample.path == self.picture.path), None)

    def as_reference_for(self, source: "Source") -> "Source":
        """Itself, but cropped as a RAW `source` is, if it shows that sensor's whole frame."""
        picture, crop = self.picture, source.picture.metadata.crop
        if crop is None or picture.pixels.shape[:2] != crop[1]:
            return self
        alpha = None if picture.alpha is None else cut(picture.alpha, crop[0])
        picture = replace(picture, pixels=cut(picture.pixels, crop[0]), alpha=alpha)
        return _source(picture, self.digest, self.pasted)

    def layer_of(self, values: Array, corner: tuple[int, int] = (0, 0), step: int = 1) -> Layer:
        """A part of the picture with new values, to be painted as the picture is."""
        return picture_layer(self.picture, self.limits, values, corner, step)


def open_picture(
    path: Path, page: int | None = 0, show_preview: ShowPreview | None = None
) -> Picture:
    """Read one page. With no `page`, a stack's most representative one is chosen."""
    with explained("open", path), Pages(path.absolute()) as pages:
        if show_preview and (preview := pages.preview()):
            show_preview(make_layer(preview.pixels, (0, 1)), path.name)
        if page is None:
            page = pages.representative_page() if path.suffix.lower() in STACK_SUFFIXES else 0
        return pages.read_to_restore(page)


def open_source(
    path: Path, page: int | None = 0, show_preview: ShowPreview | None = None
) -> Source:
    return _source(open_picture(path, page, show_preview), file_digest(path), None)


def file_digest(path: Path) -> str:
    with explained("open", path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def paste_source(data: bytes) -> Source:
    return _source(decode_picture(data), hashlib.sha256(data).hexdigest(), data)


def _source(picture: Picture, digest: str, pasted: bytes | None) -> Source:
    limits = picture.display_range()
    layer = picture_layer(picture, limits, picture.pixels, (0, 0), 1)
    is_measured = picture.is_float or (picture.path and holds_measurements(picture.path))
    return Source(picture, digest, limits, layer, not is_measured, pasted)


def picture_layer(
    picture: Picture, limits: tuple[float, float], values: Array, corner: tuple[int, int], step: int
) -> Layer:
    (top, left), opacity = corner, picture.alpha
    if opacity is not None:
        opacity = opacity[top::step, left::step][: len(values), : values.shape[1]]
    layer = make_layer(values, limits, opacity=opacity, develop=picture.developed)
    return replace(layer, top=top, left=left, step=step, metadata=picture.metadata)
