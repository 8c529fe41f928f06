"""What ImageJ's and OME's descriptions add to a TIFF: the size of a pixel, and the layout."""

import html
import re
from contextlib import suppress

from tifffile import TiffPage

from iadmm_gui.files.exif import Tag
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.picture import Calibration

OME = "OME description"

_OME_PIXELS = re.compile(r"<(?:\w+:)?Pixels\b[^>]*>")
_FILE_LINK = re.compile(r"<(?:\w+:)?UUID\b[^>]*>([^<]*)</(?:\w+:)?UUID>")
_REGIONS = re.compile(r"<(?:\w+:)?ROIRef\b[^>]*/>|<(?:\w+:)?ROI\b.*?</(?:\w+:)?ROI>", re.DOTALL)
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(["'])(.*?)\2""")


def calibration(page: TiffPage, series: int) -> Calibration | None:
    """The pixel size in the file's own unit. None for inches, which `dpi` already covers."""
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        if pixels := _OME_PIXELS.findall(page.parent.ome_metadata or "")[series:]:
            given = dict(re.findall(r"""PhysicalSize(\w+)=["']([^"']*)""", pixels[0]))
            if "X" in given:
                across, down = float(given["X"]), float(given.get("Y", given["X"]))
                unit, other = (html.unescape(given.get(f"{axis}Unit", "µm")) for axis in "XY")
                scales = [Calibration(each, 1, 1).dpi for each in (unit, other)]
                if "Y" in given and scales[0] and scales[1]:
                    down *= scales[0][0] / scales[1][0]
                return Calibration(unit, 1 / across, 1 / down)
        unit = str((page.parent.imagej_metadata or {}).get("unit", ""))
        if unit or page.tags.valueof(Tag.RESOLUTION_UNIT) == 3:
            return Calibration(_unescaped(unit) or "cm", *resolution(page))
    return None


def resolution(page: TiffPage) -> tuple[float, float]:
    across, down = (page.tags[tag].value for tag in (Tag.X_RESOLUTION, Tag.Y_RESOLUTION))
    return across[0] / across[1], down[0] / down[1]


def standalone_ome(xml: str) -> str | None:
    """The description for a new file with the same planes. None if they span several files.

    It must not name the old file, or readers would show that one's pixels.
    """
    if len(set(_FILE_LINK.findall(xml))) > 1 or "BinaryOnly" in xml:
        return None
    xml = re.sub(r"""\sUUID=["'][^"']*["']""", "", _FILE_LINK.sub("", xml), count=1)
    return xml.encode("ascii", "xmlcharrefreplace").decode()


def exported_ome(xml: str, export: Export, *, is_reduced: bool) -> str:
    """The description with each series' new size, pixel size and type. Reducing drops its ROIs."""

    def corrected(pixels: re.Match[str]) -> str:
        old = {name: value for name, _, value in _ATTRIBUTE.findall(pixels[0])}
        new, size = dict[str, object](), (int(old["SizeY"]), int(old["SizeX"]))
        for axis, before, after in zip("YX", size, export.size_of(size), strict=True):
            new[f"Size{axis}"] = after
            if after != before and (name := f"PhysicalSize{axis}") in old:
                new[name] = float(old[name]) * (before / after)
        if export.as_floats and old["Type"] != "double":
            new |= {"Type": "float", "SignificantBits": 32}
        return _ATTRIBUTE.sub(lambda x: f"{x[1]}={x[2]}{new.get(x[1], x[3])}{x[2]}", pixels[0])

    return _OME_PIXELS.sub(corrected, _REGIONS.sub("", xml) if is_reduced else xml)


def _unescaped(unit: str) -> str:
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), unit)
