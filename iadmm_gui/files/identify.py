"""Identifying a file's format from its first bytes, including formats that cannot be opened."""

import re

from solver import InputError

HEADER_SIZE = 1024

_EXPORT = "export it as PNG or TIFF, and open that"
_FIJI = "convert it to TIFF, for example with Fiji, and open that"
_FRAME = "export one frame as PNG, and open that"

# The first match wins: several of these are built on TIFF, or on HEIC's container.
_SIGNATURES: tuple[tuple[bytes, str, str | None], ...] = (
    (rb"\x89PNG\r\n\x1a\n", "PNG", None),
    (rb"\xff\xd8\xff\xf7", "a JPEG-LS image", _EXPORT),
    (rb"\xff\xd8\xff", "JPEG", None),
    (rb"GIF8[79]a", "GIF", None),
    (rb"RIFF....WEBP", "WebP", None),
    (rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0", "BMP", None),
    (rb".{128}DICM", "a DICOM file", _FIJI),
    (rb"II\*\0....CR\x02|II....HEAPCCDR|....ftypcrx ", "RAW", None),
    (rb"IIR[OS]|MMOR|IIU\0|FUJIFILMCCD-RAW|FOVb|\0MRM|.{8}IIII", "RAW", None),
    (rb"II[*+]\0|MM\0[*+]", "TIFF", None),
    (rb"....ftyp(avi[fs]|m[is]f1(....){1,6}avi[fs])", "AVIF", None),
    (rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)", "HEIC", None),
    (rb"....(ftyp|moov|mdat)|RIFF....AVI |\x1aE\xdf\xa3|\0\0\x01[\xb3\xba]", "a video", _FRAME),
    (rb"FLV\x01|0&\xb2u|LUCAM-RECORDER", "a video", _FRAME),
    (rb"SIMPLE  =", "FITS", None),
    (rb"ZISRAWFILE|\xda\xce\xbe\x0a", "a microscope's own file (CZI or ND2)", _FIJI),
    (rb"\x89HDF", "an HDF5 file", _FIJI),
    (rb"8BPS", "a Photoshop (PSD) document", _EXPORT),
    (rb"gimp xcf", "a GIMP (XCF) document", _EXPORT),
    (rb"%PDF", "a PDF document", _EXPORT),
    (rb"%!PS|\xc5\xd0\xd3\xc6", "a PostScript document", _EXPORT),
    (rb"v/1\x01", "an OpenEXR image", "export it as a float TIFF, and open that"),
    (rb"#\?(RADIANCE|RGBE)", "a Radiance HDR image", "export it as a float TIFF, and open that"),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", "JPEG XL", None),
    (rb"\xffO\xffQ|\0\0\0\x0cjP  ", "a JPEG 2000 image", _EXPORT),
    (rb"II\xbc", "a JPEG XR image", _EXPORT),
    (rb"P[1-7Ff]\s+(#|\d|WIDTH)", "a Netpbm image", _EXPORT),
    (rb"qoif", "a QOI image", _EXPORT),
    (rb"DDS ", "a DDS texture", _EXPORT),
    (rb"\0\0\x01\0|icns", "an icon file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "save it as TIFF, or pass it to the solver from Python"),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"PK\x03\x04|\x1f\x8b|7z\xbc\xaf|Rar!", "an archive", "unpack the images in it first"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the image itself"),
    (rb"(\xef\xbb\xbf)?\s*(<.*)?<svg", "an SVG drawing", _EXPORT),
)


def is_recognised(header: bytes) -> bool:
    """Whether it is of a known format, readable or not."""
    return any(re.match(signature, header, re.DOTALL) for signature, _, _ in _SIGNATURES)


def identify(header: bytes) -> str:
    """The name of a readable format. Anything else is refused, by name where possible."""
    if not header:
        raise InputError("the file is empty")
    for signature, name, advice in _SIGNATURES:
        if re.match(signature, header, re.DOTALL):
            if advice:
                raise InputError(f"it is {name}; {advice}")
            return name
    raise InputError(
        "it is not a PNG, JPEG, TIFF, BMP, WebP, GIF, HEIC, AVIF, JPEG XL, FITS or RAW image"
    )
