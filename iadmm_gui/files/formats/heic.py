"""HEIC, through pillow-heif's own interface: its Pillow plugin cuts 10 and 12 bits to 8."""

import io
import threading
from typing import Any, BinaryIO

import numpy as np
import pillow_heif

from iadmm_gui.files import exif
from iadmm_gui.files.colour_tags import from_codes, to_codes
from iadmm_gui.files.limits import require_readable_size
from iadmm_gui.files.picture import Extra, Metadata
from iadmm_gui.files.stored import Stored, require_page

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_BT601 = 6
_ATTACHED = {"depth_images": "depth map", "aux": "attached picture (a gain map or matte)"}
_DEPTH_SETTING = threading.Lock()


def decode(file: BinaryIO, page: int) -> Stored:
    """Read one image. The primary one is the first page."""
    container = pillow_heif.open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    images = sorted(container, key=lambda image: not image.info["primary"])
    require_page(page, len(images))
    image = images[page]
    info: dict[str, Any] = image.info
    bits, codes = info["bit_depth"], info.get("nclx_profile") or {}
    require_readable_size(*image.size, 4, bits)
    samples = np.atleast_3d(np.asarray(image))[:, : image.size[0]]
    return Stored(
        samples,
        bits,
        image.has_alpha,
        Metadata(
            info.get("icc_profile"),
            info.get("exif"),
            colour_tags=from_codes(
                codes.get("color_primaries", 1), codes.get("transfer_characteristics", 1)
            ),
            xmp=info.get("xmp"),
            extras=tuple(Extra(name) for key, name in _ATTACHED.items() if info.get(key)),
        ),
        len(images),
        orientation=1,  # libheif has already applied the rotation that EXIF states
        premultiplied=image.premultiplied_alpha,
    )


def encode(stored: Stored, name: str) -> bytes:
    height, width, channels = stored.samples.shape
    options: dict[str, Any] = {
        "quality": stored.quality,
        "chroma": 444,
        "enc_params": {"preset": "superfast"},
    }
    if stored.metadata.icc:
        options["icc_profile"] = stored.metadata.icc
    if codes := to_codes(stored.metadata.colour_tags):
        options |= {"color_primaries": codes[0], "transfer_characteristics": codes[1]}
        options |= {"matrix_coefficients": _BT601, "full_range_flag": 1}
    if stored.metadata.exif:
        options["exif"] = exif.PREFIX + stored.metadata.exif
    if stored.metadata.xmp:
        options["xmp"] = stored.metadata.xmp
    mode = _MODES[channels] + (";16" if stored.bits > 8 else "")
    output = io.BytesIO()
    samples = stored.samples << (16 - stored.bits) if stored.bits > 8 else stored.samples
    with _DEPTH_SETTING:
        pillow_heif.options.SAVE_HDR_TO_12_BIT = stored.bits == 12
        try:
            pillow_heif.encode(mode, (width, height), samples.data.cast("B"), output, **options)
        finally:
            pillow_heif.options.SAVE_HDR_TO_12_BIT = False
    return output.getvalue()
