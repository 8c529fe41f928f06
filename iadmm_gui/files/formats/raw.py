"""Camera RAW, through LibRaw: white-balanced and demosaiced, with no other processing."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
import rawpy
from PIL import Image

from iadmm_gui.files.development import SENSOR_GAMMA, Development
from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats import raw_metadata
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.stored import Stored, bands, require_page
from solver import InputError
from solver.basics import Array

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # for each of LibRaw's flips
_XYZ_FROM_SRGB = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_PREVIEW_SIDE = 1200
_WHITE = 2**16 - 1
_MIN_SATURATED_PIXELS = 16
_UPDATE = "update the library with: pip install -U rawpy"


def decode(file: BinaryIO, page: int) -> Stored:
    require_page(page, 1)
    data = file.read()
    described = raw_metadata.read(data)
    if described.is_truncated:  # LibRaw would fill in what is missing from some kinds
        raise InputError(TRUNCATED)
    camera = f"its camera ({described.camera})" if described.camera else "its camera"
    advice = _UPDATE if described.is_dng else f"convert it to DNG, or {_UPDATE}"
    require_readable_size(*described.size, 3, 48)
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            require_readable_size(raw.sizes.width, raw.sizes.height, 3, 48)
            orientation = _ORIENTATIONS[raw.sizes.flip % 8]
            samples, matrix = _demosaiced(raw)
    except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawNotImplementedError):
        version = ".".join(map(str, rawpy.libraw_version))
        raise InputError(
            f"LibRaw {version} does not know {camera}, or this kind of RAW file; {advice}"
        ) from None
    except rawpy.LibRawIOError:
        raise InputError(TRUNCATED) from None
    except rawpy.LibRawUnsufficientMemoryError:
        raise MemoryError from None
    except rawpy.LibRawDataError:
        raise InputError("its RAW data is damaged or cut short") from None
    development, notes = Development(stops=described.stops), tuple[str, ...]()
    if matrix is None:
        notes = (f"LibRaw does not know the colours of {camera}, so they are dull; {advice}.",)
    else:
        development = replace(development, matrix=tuple(matrix.ravel().tolist()))
    srgb = imagecodecs.cms_profile("srgb")
    metadata = replace(described.metadata, icc=srgb, development=development)
    return Stored(samples, 16, metadata=metadata, orientation=orientation, notes=notes)


def preview(file: BinaryIO) -> Stored | None:
    """The embedded preview, at about a screen's size. The sensor data is not decoded."""
    data = file.read()
    with suppress(rawpy.LibRawError), rawpy.imread(io.BytesIO(data)) as raw:
        embedded, orientation = raw.extract_thumb().data, raw_metadata.read(data).orientation
        if not isinstance(embedded, bytes):
            return Stored(embedded, 8, orientation=orientation)
        with Image.open(io.BytesIO(embedded)) as image:
            image.draft("RGB", (_PREVIEW_SIDE, _PREVIEW_SIDE))
            return Stored(np.asarray(image.convert("RGB")), 8, orientation=orientation)
    return None


def _demosaiced(raw: rawpy.RawPy) -> tuple[Array, Array | None]:
    """The samples, and their matrix to sRGB if it is known.

    They are white-balanced, as the solver's priors expect, and clipped at the level where the
    first colour saturates.
    """
    is_rgb = raw.num_colors == 3 and raw.color_desc.startswith(b"RGB")
    matrix = _to_srgb(raw) if is_rgb else np.eye(3)  # LibRaw converts any other sensor's colours
    light = raw.postprocess(
        demosaic_algorithm=rawpy.DemosaicAlgorithm.DHT,
        use_camera_wb=True,
        output_color=rawpy.ColorSpace.raw if is_rgb else rawpy.ColorSpace.sRGB,
        user_sat=_white_level(raw),
        adjust_maximum_thr=0,
        no_auto_bright=True,
        gamma=(1, 1),
        output_bps=16,
        user_flip=0,
    )
    samples = np.atleast_3d(light)
    table = np.rint(_WHITE * np.linspace(0, 1, _WHITE + 1) ** (1 / SENSOR_GAMMA)).astype(np.uint16)
    for rows in bands(*samples.shape[:2]):
        samples[rows] = table[samples[rows]]
    return samples, matrix


def _white_level(raw: rawpy.RawPy) -> int:
    """The saturation level above black. Many sensors saturate below the level in LibRaw's list."""
    counts, black = raw.raw_image_visible, min(raw.black_level_per_channel)
    white, top = raw.white_level, int(counts.max())
    if 0.75 * white < (stated := min(raw.camera_white_level_per_channel or [white])) < white:
        white = stated
    if 0.75 * white < top < white:
        at_top = np.count_nonzero(counts == top)
        if at_top >= max(_MIN_SATURATED_PIXELS, np.count_nonzero(counts > 0.98 * top) / 2):
            white = top
    return white - black


def _to_srgb(raw: rawpy.RawPy) -> Array | None:
    """The matrix from white-balanced camera RGB to sRGB: the file's own, or else LibRaw's."""
    if (own := raw.color_matrix[:, :3])[0, 0] > 0.125:
        return own
    from_srgb = raw.rgb_xyz_matrix[:3] @ _XYZ_FROM_SRGB
    if (sums := from_srgb.sum(axis=1, keepdims=True)).min() <= 0:
        return None
    return np.linalg.pinv(from_srgb / sums)
