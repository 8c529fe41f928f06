"""Camera RAW, through LibRaw: white-balanced and demosaiced, with no other processing."""

import io
import math
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
import rawpy
from PIL import Image

from iadmm_gui.files.development import SENSOR_GAMMA, Development
from iadmm_gui.files.failures import TRUNCATED
from iadmm_gui.files.formats import dng, raw_metadata
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.orientation import TRANSPOSED, upright_box
from iadmm_gui.files.stored import Stored, bands, require_page
from solver import InputError
from solver.basics import MIN_SIDE, Array, Box, cut, whole_box

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # for each of LibRaw's flips
_XYZ_FROM_SRGB = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_PREVIEW_SIDE = 1200
_WHITE = 2**16 - 1
_MIN_SATURATED_PIXELS = 16
# Its data is exposed for display, and LibRaw has no matrix for it. Fitted to one file's preview.
_KODAK_DC50 = Development(tuple((3 * np.eye(3) - 2 / 3).ravel().tolist()), stops=-0.7)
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
    data, notes = dng.uncompressed(data) if described.is_jpeg_xl else data, list[str]()
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            require_readable_size(raw.sizes.width, raw.sizes.height, 3, 48)
            orientation = _ORIENTATIONS[raw.sizes.flip % 8]
            white, stops = _white_level(raw)
            samples, matrix, crop = _demosaiced(raw, white, described.balance)
            if raw.num_colors > 1 and not (described.balance or raw.camera_whitebalance[0] > 0):
                notes.append("It states no white balance, so one was guessed from its colours.")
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
    development = Development(stops=described.stops + stops)
    if matrix is None and "DC50" in described.camera:
        development = _KODAK_DC50
    elif matrix is None:
        notes.append(f"LibRaw does not know the colours of {camera}, so they are dull; {advice}.")
    else:
        development = replace(development, matrix=tuple(matrix.ravel().tolist()))
    srgb = imagecodecs.cms_profile("srgb")
    metadata = replace(described.metadata, icc=srgb, development=development)
    if crop[2:] != (frame := samples.shape[:2]):
        frame = frame[::-1] if orientation in TRANSPOSED else frame
        left, top, width, height = map(
            int, upright_box((crop[1], crop[0], crop[3], crop[2]), orientation, frame[::-1])
        )
        samples = cut(samples, crop)
        metadata = replace(metadata, crop=((top, left, height, width), frame))
    return Stored(samples, 16, metadata=metadata, orientation=orientation, notes=tuple(notes))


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


def _demosaiced(
    raw: rawpy.RawPy, white: int, balance: dng.Balance | None
) -> tuple[Array, Array | None, Box]:
    """The samples, their matrix to sRGB if it is known, and the box to crop them to.

    They are white-balanced, as the solver's priors expect, and clipped at the level where the
    first colour saturates.
    """
    is_rgb = raw.num_colors == 3 and raw.color_desc.startswith(b"RGB")
    matrix = _to_srgb(raw, balance) if is_rgb else np.eye(3)  # LibRaw converts other sensors'
    sizes = raw.sizes
    light = raw.postprocess(
        demosaic_algorithm=rawpy.DemosaicAlgorithm.DHT,
        use_camera_wb=balance is None,
        user_wb=balance.gains if balance else None,
        output_color=rawpy.ColorSpace.raw if is_rgb else rawpy.ColorSpace.sRGB,
        user_sat=white,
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
    return samples, matrix, _crop(light, sizes)


def _crop(light: Array, sizes: rawpy.ImageSizes) -> Box:
    """The maker's own crop, which leaves out borders that may be black. LibRaw only reports it."""
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    top, left = max(top, 0), max(left, 0)
    height, width = light[top:, left:][: sizes.crop_height, : sizes.crop_width].shape[:2]
    is_resampled = light.shape[:2] != (sizes.height, sizes.width)  # for oblong or diagonal pixels
    is_usable = not is_resampled and min(height, width) >= MIN_SIDE
    return (top, left, height, width) if is_usable else whole_box(light.shape)


def _white_level(raw: rawpy.RawPy) -> tuple[int, float]:
    """The saturation level above black, which is often below the level in LibRaw's list.

    A lower level brightens the picture. The second value is the stops that cap this at a third.
    """
    white, black = raw.white_level, min(raw.black_level_per_channel[: raw.num_colors])
    if 0.75 * white < (stated := min(raw.camera_white_level_per_channel or [white])) < white:
        white = stated
    level = _clipping_level(raw, white) or white
    return level - black, min(0, math.log2(level / (0.75 * white)))


def _clipping_level(raw: rawpy.RawPy, white: int) -> int | None:
    """The foot of a spike that ends the histogram below `white`, if there is one.

    A bright, even surface makes a spike too. So the counts must be equal and near `white`, or else
    several colours must share the spike, which their different sensitivities make unlikely.
    """
    counts = raw.raw_image_visible
    bright = counts[counts > 0.48 * white]
    if bright.size < _MIN_SATURATED_PIXELS:
        return None
    top = int(np.partition(bright, -_MIN_SATURATED_PIXELS)[-_MIN_SATURATED_PIXELS])  # no hot pixel
    if not 0.5 * white < top < white:
        return None
    if top > 0.75 * white and np.sum(bright == top) >= np.sum(bright > 0.98 * top) / 2:
        return top
    in_spike = counts > 0.97 * top
    spike = counts[in_spike]
    if np.sum(bright > 0.94 * top) > 1.25 * spike.size:
        return None
    colours = np.nonzero(in_spike)[2] if counts.ndim == 3 else raw.raw_colors_visible[in_spike]
    shares = np.bincount(np.where(colours == 3, 1, colours)) / spike.size  # 3 is the second green
    return int(np.quantile(spike, 0.02)) if shares.max() < 0.95 else None


def _to_srgb(raw: rawpy.RawPy, balance: dng.Balance | None) -> Array | None:
    """The matrix from white-balanced camera RGB to sRGB: the file's own, or else LibRaw's."""
    # LibRaw skews the file's matrix by a white that is given as xy.
    if balance is None and (own := raw.color_matrix[:, :3])[0, 0] > 0.125:
        return own
    from_srgb = (balance.from_xyz if balance else raw.rgb_xyz_matrix[:3]) @ _XYZ_FROM_SRGB
    if (sums := from_srgb.sum(axis=1, keepdims=True)).min() <= 0:
        return None
    return np.linalg.pinv(from_srgb / sums)
