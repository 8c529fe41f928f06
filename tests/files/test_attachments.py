"""Metadata that points at something which is dropped, moved or rotated."""

import hashlib
import io
import re
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageOps

from iadmm_gui.files.reading import decode_picture
from iadmm_gui.files.writing import write_picture

XMP, MORE = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
NAMESPACES = {
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "GCamera": "http://ns.google.com/photos/1.0/camera/",
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "stArea": "http://ns.adobe.com/xmp/sType/Area#",
    "Iptc": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
}


def packet(attributes="", elements=""):
    declared = " ".join(f'xmlns:{name}="{uri}"' for name, uri in NAMESPACES.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
        f'syntax-ns#"><rdf:Description {declared} {attributes}>{elements}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


def jpeg(*segments, pixels=None, **options):
    file = io.BytesIO()
    extra = b"".join(b"\xff\xe1" + struct.pack(">H", len(each) + 2) + each for each in segments)
    image = Image.new("RGB", (80, 40), "grey") if pixels is None else Image.fromarray(pixels)
    image.save(file, "JPEG", extra=extra, **options)
    return file.getvalue()


def saved_again(data, path):
    picture = decode_picture(data)
    return " ".join(write_picture(path, picture.pixels, picture))


@pytest.mark.parametrize(
    ("pointer", "payload", "word"),
    [
        ('GCamera:MotionPhoto="1"', b"\0\0\0\x18ftypmp42" + bytes(99), "video"),
        ('GCamera:MicroVideoOffset="111"', b"\0\0\0\x18ftypisom" + bytes(99), "video"),
        ('hdrgm:Version="1.0"', jpeg(), "gain map"),
    ],
    ids=["motion", "micro video", "gain map"],
)
def test_a_pointer_goes_with_its_payload_and_a_note_says_so(pointer, payload, word, tmp_path):
    data = jpeg(XMP + packet(f'xmp:Rating="4" {pointer}')) + payload
    assert word in saved_again(data, tmp_path / "a.jpg")
    with Image.open(tmp_path / "a.jpg") as image:
        description = ElementTree.fromstring(image.info["xmp"])[0][0]
    assert description.attrib == {f"{{{NAMESPACES['xmp']}}}Rating": "4"}


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_extended_xmp_is_kept(suffix, tmp_path):
    text = np.random.default_rng(0).bytes(40_000).hex()
    rest = packet(elements=f"<xmp:Label>{text}</xmp:Label>")
    digest = hashlib.md5(rest).hexdigest().upper()
    pieces = (
        MORE + digest.encode() + struct.pack(">II", len(rest), at) + rest[at:][:50_000]
        for at in (50_000, 0)
    )
    data = jpeg(XMP + packet(f'xmpNote:HasExtendedXMP="{digest}"'), *pieces)
    path = tmp_path / f"a{suffix}"
    assert not saved_again(data, path)
    with Image.open(path) as image:
        kept = image.info["xmp"]
        if suffix == ".jpg":
            more = b"".join(each[len(MORE) + 40 :] for _, each in image.applist if MORE in each)
            assert hashlib.md5(more).hexdigest().upper().encode() in kept
            kept = more
    assert text in "".join(ElementTree.fromstring(kept).itertext())


@pytest.mark.parametrize("orientation", range(2, 9))
def test_regions_rotate_with_the_picture(orientation, tmp_path):
    pixels, exif = np.zeros((40, 80), "u1"), Image.Exif()
    pixels[8:16, 8:32], exif[274] = 255, orientation
    regions = (
        '<xmp:A stArea:x="0.25" stArea:y="0.3" stArea:w="0.3" stArea:h="0.2"/>'
        '<xmp:B Iptc:rbUnit="pixel" Iptc:rbX="8" Iptc:rbY="8" Iptc:rbW="24" Iptc:rbH="8"/>'
        "<xmp:C><MPReg:Rectangle>0.1, 0.2, 0.3, 0.2</MPReg:Rectangle></xmp:C>"
    )
    data = jpeg(XMP + packet(elements=regions), pixels=pixels, exif=exif)
    saved_again(data, tmp_path / "a.png")
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    left, top, right, bottom = upright.point(lambda level: 255 * (level > 127)).getbbox()
    box, size = np.array([left, top, right - left, bottom - top]), np.tile(upright.size, 2)
    with Image.open(tmp_path / "a.png") as image:
        centred, in_pixels, cornered = ElementTree.fromstring(image.info["xmp"])[0][0]
    assert list(map(float, centred.attrib.values())) == pytest.approx(
        np.r_[box[:2] + box[2:] / 2, box[2:]] / size
    )
    assert list(map(float, [*in_pixels.attrib.values()][1:])) == pytest.approx(box)
    assert list(map(float, cornered[0].text.split(","))) == pytest.approx(box / size)


def exif_with_a_maker_note():
    """As Canon's: a directory whose one value lies at an offset from the start of the EXIF."""

    def directory(*entries):
        lines = b"".join(struct.pack("<HHII", *each) for each in entries)
        return struct.pack("<H", len(entries)) + lines + bytes(4)

    start = 8 + 18 + 18 + 100  # after a gap, which rebuilding the block would close
    note = directory((6, 2, 12, start + 18)) + b"Lens 50 mm.\0"
    details = directory((37500, 7, len(note), start))
    return b"II*\0\x08\0\0\0" + directory((34665, 4, 1, 26)) + details + bytes(100) + note


@pytest.mark.parametrize("route", [".avif", ".heic", ".png", ".webp", ".jxl", ".tif", ".tif .jpg"])
def test_a_maker_notes_offsets_hold(route, tmp_path):
    data = jpeg(b"Exif\0\0" + exif_with_a_maker_note())
    for suffix in route.split():
        saved_again(data, path := tmp_path / f"a{suffix}")
        data = path.read_bytes()
    note = re.search(rb"\x01\0\x06\0\x02\0\x0c\0\0\0(....)", data, re.DOTALL)
    offset = data.rindex(b"II*\0", 0, note.start()) + int.from_bytes(note[1], "little")
    assert data[offset : offset + 11] == b"Lens 50 mm."
