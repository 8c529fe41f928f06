"""Updating XMP to describe the saved picture, which is upright and has no attachments."""

import hashlib
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from iadmm_gui.files.orientation import TRANSPOSED, upright_box

_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>)\s*)[2-8]""")
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_NOTE = "http://ns.adobe.com/xmp/note/"
_GOOGLE = r"http://ns\.google\.com/photos/"
_IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_MICROSOFT = "http://ns.microsoft.com/photo/1.2/t/Region#"
_AREAS = ("http://ns.adobe.com/xmp/sType/Area#", "http://ns.acdsee.com/sType/Area#")
_PAIRS = (
    ("http://ns.adobe.com/xap/1.0/sType/Dimensions#", "w", "h"),
    ("http://ns.acdsee.com/sType/Dimensions#", "w", "h"),
    ("http://ns.adobe.com/exif/1.0/", "PixelXDimension", "PixelYDimension"),
    ("http://ns.adobe.com/tiff/1.0/", "ImageWidth", "ImageLength"),
    ("http://ns.adobe.com/tiff/1.0/", "XResolution", "YResolution"),
)
# Properties to remove, as patterns of namespace and name, with their names in the user's note.
_POINTERS = {
    _GOOGLE + r"1\.0/camera/(MotionPhoto|MicroVideo)": "XMP's pointer to a video",
    r"http://ns\.(adobe\.com/hdr-gain-map|apple\.com/HDRGainMap)/": "XMP's pointer to a gain map",
    _GOOGLE + r"(1\.0/container|dd/1\.0)/": "XMP's list of attachments",
    re.escape(_NOTE) + "HasExtendedXMP": "XMP's pointer to a missing part of it",
    r"http://purl\.org/dc/terms/provenance": "XMP's pointer to content credentials",
}
_RAW_SETTINGS = {r"http://ns\.adobe\.com/camera-raw-settings/": "XMP's list of Camera Raw edits"}
_UNROTATABLE = _RAW_SETTINGS | {
    _GOOGLE + r"1\.0/(depthmap|image|focus)/": "XMP's depth map",
    r"http://ns\.adobe\.com/xap/1\.0/Thumbnails": "XMP's thumbnail",
    r"http://ns\.adobe\.com/exif/1\.0/Subject(Area|Location)": "XMP's subject area",
}
_PLACE = re.compile(
    r"gps|latitude|longitude|longtitude|altitude|^(city|state|country(code)?|location.*)$", re.I
)
_EMPTY = (
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">'
    '<rdf:Description rdf:about=""/></rdf:RDF></x:xmpmeta>'
).encode()


def corrected(
    xmp: bytes, orientation: int, size: tuple[int, int], *, is_raw: bool
) -> tuple[bytes, list[str]]:
    """The packet for the upright picture of this size, and the names of the properties removed."""
    xmp = _ORIENTATION.sub(rb"\g<1>1", xmp)
    if (document := _parsed(xmp)) is None:
        return xmp, []
    before, dropped = _packet(document), []
    stale = _POINTERS | (_UNROTATABLE if orientation > 1 else _RAW_SETTINGS if is_raw else {})
    for owner, node in _properties(document):
        full_name = f"{node.namespaceURI}{node.localName}"
        if names := [name for pattern, name in stale.items() if re.match(pattern, full_name)]:
            _remove(owner, node)
            dropped += names
    for element in document.getElementsByTagName("*") if orientation > 1 else ():
        with suppress(ValueError):  # coordinates that are not numbers are left alone
            _orient_regions(element, orientation, size)
    # Some programs detect an attachment from its namespace declaration alone.
    after = _packet(document, without_unused_namespaces=bool(dropped))
    return xmp if after == before else after, dropped


def without_location(xmp: bytes) -> bytes | None:
    """The packet without coordinates and names of places, or None if it cannot be read."""
    if (document := _parsed(xmp)) is None:
        return None
    for owner in document.getElementsByTagName("*"):
        for node in (*owner.attributes.values(), *owner.childNodes):
            if _PLACE.search(node.localName or "") and not node.nodeName.startswith("xml"):
                _remove(owner, node)
    return _packet(document)


def joined(xmp: bytes, extension: bytes) -> bytes:
    """Merge a JPEG's standard and extended packets into one, as other formats store it."""
    document, more = _parsed(xmp), _parsed(extension)
    if document is None or more is None or not (roots := _descriptions(document)):
        return xmp
    for owner, node in _properties(document):
        if node.namespaceURI == _NOTE:
            _remove(owner, node)
    for description in _descriptions(more):
        _declare_namespaces(description)
        roots[0].parentNode.appendChild(document.importNode(description, True))
    return _packet(document, without_unused_namespaces=True)


def split(xmp: bytes, room: int) -> tuple[bytes, bytes, bytes]:
    """Split for JPEG: a packet of up to `room` bytes, the extended packet, and its MD5 digest."""
    first, second = _parsed(xmp), _parsed(xmp)
    excess = math.inf
    if first is not None and _descriptions(first):
        pairs = list(zip(_properties(first), _properties(second), strict=True))
        excess = len(_packet(first)) + 200 - room  # with room for the pointer
        for kept, moved in sorted(pairs, key=lambda pair: -_length(pair[0][1])):
            _remove(*(kept if excess > 0 else moved))
            excess -= _length(kept[1])
    if excess > 0:  # it cannot be divided, so all of it goes into the extension
        first, second = _parsed(_EMPTY), None
    extension = second.documentElement.toxml("utf-8") if second else xmp
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    description = _descriptions(first)[0]
    description.setAttribute("xmlns:xmpNote", _NOTE)
    description.setAttribute("xmpNote:HasExtendedXMP", digest)
    return _packet(first), extension, digest.encode()


def _orient_regions(element: Any, orientation: int, size: tuple[int, int]) -> None:
    for namespace in _AREAS:  # their x and y are the centre
        if {"x", "y"} <= (fields := _fields(element, namespace)).keys():
            frame = size if "unit" in fields and "pixel" in fields["unit"].nodeValue else (1, 1)
            x, y, *_ = upright_box((*_numbers(fields, "x", "y"), 0, 0), orientation, frame)
            _set(fields, x=x, y=y)
    if {"rbX", "rbY"} <= (fields := _fields(element, _IPTC)).keys():
        frame = size if _iptc_unit(element) == "pixel" else (1, 1)
        x, y, w, h = upright_box(_numbers(fields, "rbX", "rbY", "rbW", "rbH"), orientation, frame)
        _set(fields, rbX=x, rbY=y, rbW=w, rbH=h)
        if orientation in TRANSPOSED and frame != size:  # a radius is relative to the width
            _set(fields, rbRx=_numbers(fields, "rbRx")[0] * size[1] / size[0])
    if rectangle := _fields(element, _MICROSOFT).get("Rectangle"):
        box = upright_box(tuple(map(float, rectangle.nodeValue.split(","))), orientation)
        rectangle.nodeValue = ", ".join(f"{each:.10g}" for each in box)
    for namespace, *names in (*_PAIRS, *((each, "w", "h") for each in _AREAS)):
        if orientation in TRANSPOSED and {*names} <= (fields := _fields(element, namespace)).keys():
            one, other = (fields[name] for name in names)
            one.nodeValue, other.nodeValue = other.nodeValue, one.nodeValue


def _fields(element: Any, namespace: str) -> dict[str, Any]:
    """The nodes that hold an element's simple values, which may be attributes or children."""
    nodes = [(each, each) for each in element.attributes.values()]
    nodes += [(each, each.firstChild) for each in element.childNodes if len(each.childNodes) == 1]
    return {
        node.localName: holder
        for node, holder in nodes
        if node.namespaceURI == namespace and holder.nodeValue
    }


def _numbers(fields: dict[str, Any], *names: str) -> tuple[float, ...]:
    return tuple(float(fields[name].nodeValue) if name in fields else 0.0 for name in names)


def _set(fields: dict[str, Any], **values: float) -> None:
    for name in values.keys() & fields.keys():
        fields[name].nodeValue = f"{values[name]:.10g}"


def _iptc_unit(element: Any) -> str:
    """The unit of an IPTC region. A polygon's vertices inherit the polygon's unit."""
    units = (_fields(each, _IPTC).get("rbUnit") for each in _ancestors(element))
    return next((str(unit.nodeValue).strip() for unit in units if unit), "relative")


def _ancestors(element: Any) -> Iterator[Any]:
    while element.nodeType == element.ELEMENT_NODE:
        yield element
        element = element.parentNode


def _declare_namespaces(description: Any) -> None:
    for ancestor in _ancestors(description):
        for name, value in ancestor.attributes.items():
            if name.startswith("xmlns") and not description.hasAttribute(name):
                description.setAttribute(name, value)


def _descriptions(document: Any) -> list[Any]:
    found = document.getElementsByTagNameNS(_RDF, "Description")
    return [each for each in found if each.parentNode.localName == "RDF"]


def _properties(document: Any) -> list[tuple[Any, Any]]:
    """Each top-level property, as a pair of its rdf:Description and its node."""
    return [
        (owner, node)
        for owner in _descriptions(document)
        for node in (*owner.attributes.values(), *owner.childNodes)
        if node.namespaceURI not in (None, _RDF) and not node.nodeName.startswith("xml")
    ]


def _length(node: Any) -> int:
    return len(node.value if node.nodeType == node.ATTRIBUTE_NODE else node.toxml())


def _remove(owner: Any, node: Any) -> None:
    (owner.removeAttributeNode if node.nodeType == node.ATTRIBUTE_NODE else owner.removeChild)(node)


def _parsed(xmp: bytes) -> Any:
    with suppress(ExpatError, ValueError, LookupError):
        return minidom.parseString(xmp.strip(b"\0 \r\n"))
    return None


def _packet(document: Any, *, without_unused_namespaces: bool = False) -> bytes:
    text: str = "".join(node.toxml() for node in document.childNodes)
    for prefix in set(re.findall(r"xmlns:([\w.-]+)=", text)) if without_unused_namespaces else ():
        if f"{prefix}:" not in text:
            text = re.sub(rf'\sxmlns:{re.escape(prefix)}="[^"]*"', "", text)
    return text.encode()
