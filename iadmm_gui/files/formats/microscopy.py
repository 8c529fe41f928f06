"""What ImageJ's and OME's descriptions add to a TIFF: voxel sizes, optics and the layout."""

import html
import re
from contextlib import suppress
from xml.etree import ElementTree

from tifffile import TiffPage

from iadmm_gui.files.exif import Tag
from iadmm_gui.files.exporting import Export
from iadmm_gui.files.picture import MICRONS_PER_INCH, Calibration

OME = "OME description"

_IMMERSIONS = {"Oil": 1.515, "Water": 1.333, "WaterDipping": 1.333, "Air": 1.0, "Glycerol": 1.47}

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


def plane_step(page: TiffPage, series: int) -> float | None:
    """The distance between planes, in micrometres."""
    with suppress(KeyError, TypeError, ValueError):
        if pixels := _OME_PIXELS.findall(page.parent.ome_metadata or "")[series:]:
            given = {name: html.unescape(x) for name, _, x in _ATTRIBUTE.findall(pixels[0])}
            return _length(given, "PhysicalSizeZ", "µm")
        fields = page.parent.imagej_metadata or {}
        unit = _unescaped(str(fields.get("zunit", fields["unit"])))
        return _length({"z": fields.get("spacing", 1)}, "z", unit)  # ImageJ leaves out a 1
    return None


def optics(page: TiffPage, series: int) -> list[dict[str, float]]:
    """For each channel, what OME says of the fields of `Confocal`. A widefield has no pinhole."""
    try:
        root = ElementTree.fromstring(page.parent.ome_metadata or "")
        image = root.findall("{*}Image")[series]
    except (ElementTree.ParseError, IndexError):
        return []
    used = next((each.attrib for each in image.findall("{*}ObjectiveSettings")), {})
    lenses = [each.attrib for each in root.findall(".//{*}Objective")]
    lenses = [each for each in lenses if each.get("ID") == used.get("ID")] or lenses
    lens = lenses[0] if len(lenses) == 1 else {}
    medium = used.get("Medium") or lens.get("Immersion", "")
    objective = {
        "aperture": _number(lens, "LensNA"),
        "index": _number(used, "RefractiveIndex") or _IMMERSIONS.get(medium),
    }

    def of(channel: dict[str, str]) -> dict[str, float]:
        emission, excitation = (
            1000 * (_length(channel, f"{name}Wavelength", "nm") or 0)
            for name in ("Emission", "Excitation")
        )
        found = objective | {"wavelength": emission}
        if "Confocal" in channel.get("AcquisitionMode", ""):
            size, aperture = _length(channel, "PinholeSize", "µm"), objective["aperture"]
            zoom, pinhole = _number(lens, "NominalMagnification"), 1.0
            if size and aperture and emission and zoom:
                pinhole = 1000 * size / zoom / (1.22 * emission / aperture)
            # Makers put more magnification before the pinhole, which the file does not give.
            found |= {"pinhole": pinhole if 0.2 <= pinhole <= 3 else 1, "excitation": excitation}
        return {name: round(value, 4) for name, value in found.items() if value}

    return [of(each.attrib) for each in image.findall(".//{*}Channel")]


def _number(given: dict[str, str], name: str) -> float | None:
    with suppress(KeyError, ValueError):
        return float(given[name])
    return None


def _length(given: dict[str, str], name: str, usual_unit: str) -> float | None:
    """In micrometres."""
    size, per_inch = _number(given, name), Calibration(given.get(f"{name}Unit", usual_unit), 1, 1)
    return abs(size) * MICRONS_PER_INCH / per_inch.dpi[0] if size and per_inch.dpi else None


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
