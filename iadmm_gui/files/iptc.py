"""Wrapping IPTC records (captions and copyright) in a Photoshop image resource."""

import struct

_IPTC_RESOURCE = b"8BIM\x04\x04"


def as_photoshop_resource(iptc: bytes) -> bytes:
    """The records as JPEG and PNG store them: in one unnamed resource."""
    return _IPTC_RESOURCE + struct.pack(">HI", 0, len(iptc)) + iptc + bytes(len(iptc) % 2)


def from_photoshop_resources(data: bytes) -> bytes | None:
    """The IPTC records among the resources, if any. Unwrapped records are returned as they are."""
    if data.startswith(b"\x1c"):
        return data
    if (start := data.find(_IPTC_RESOURCE)) < 0 or len(data) < start + 12:
        return None
    start += len(_IPTC_RESOURCE)
    start += (data[start] + 2) // 2 * 2  # its name, padded to an even length
    size = int.from_bytes(data[start : start + 4])
    return data[start + 4 : start + 4 + size] or None
