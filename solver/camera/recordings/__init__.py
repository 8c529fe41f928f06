"""Special recordings, which are preprocessed into an ordinary picture before deconvolution.

To add a kind, write a class that meets `Recording`, and list it in `RECORDINGS`.
"""

import numpy as np

from solver.arrays import Array, fill_gaps, to_planes
from solver.camera.recordings.halftone import Halftone
from solver.camera.recordings.interlace import Interlace
from solver.camera.recordings.mosaic import Mosaic
from solver.camera.recordings.protocol import Recording

__all__ = ["RECORDINGS", "Recording", "detect_recording", "preprocess"]

# The first that matches is taken. A mosaic comes first, since it has combs and a lattice too.
RECORDINGS: list[type[Recording]] = [Mosaic, Interlace, Halftone]


def detect_recording(image: Array, *, is_raw: bool = False) -> Recording | None:
    """A camera's RAW picture has been demosaiced, and is no video frame, but may show a print."""
    kinds = [Halftone] if is_raw else RECORDINGS
    return next(filter(None, (kind.detect(image) for kind in kinds)), None)


def preprocess(image: Array, recording: Recording) -> Array:
    """The ordinary picture. It keeps the image's gaps, and its range, so that clipping shows."""
    filled, gaps = image.copy(), ~np.isfinite(image)
    fill_gaps(to_planes(filled))
    ordinary = recording.prepare(filled).clip(filled.min(), filled.max()).astype(image.dtype, "C")
    ordinary[gaps] = np.nan
    return ordinary
