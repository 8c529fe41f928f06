"""The wrapper that carries IPTC, which holds captions and copyright."""

import struct

_IPTC_RESOURCE = b"8BIM\x04\x04"


def as_photoshop_resource(iptc: bytes) -> bytes:
    """How JPEG and PNG wrap IPTC: as one nameless resource of Photoshop's."""
    return _IPTC_RESOURCE + struct.pack(">HI", 0, len(iptc)) + iptc + bytes(len(iptc) % 2)


def from_photoshop_resources(data: bytes) -> bytes | None:
    """The IPTC among them. Data that is bare IPTC already is returned as it is."""
    if data.startswith(b"\x1c"):
        return data
    if (start := data.find(_IPTC_RESOURCE)) < 0 or len(data) < start + 12:
        return None
    start += len(_IPTC_RESOURCE)
    start += (data[start] + 2) // 2 * 2  # its name, padded to an even length
    size = int.from_bytes(data[start : start + 4])
    return data[start + 4 : start + 4 + size] or None
