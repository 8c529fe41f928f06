"""Colours and icons, for light and dark desktops."""

import cmath
import math

from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPainterPath, QPalette, QPen, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from solver.lab.chart import STYLES, Style

THEMES = ("system", "light", "dark")

# Each marker's corners, its turn in degrees, and how far in every second corner lies.
_MARKERS = {
    "o": (24, 0, 1), "s": (4, 45, 1), "^": (3, 0, 1), "D": (4, 0, 1), "v": (3, 180, 1),
    "P": (8, 0, 0.4), "X": (8, 45, 0.4), "p": (5, 0, 1),
}  # fmt: skip

_Role = QPalette.ColorRole
# Each role's light and dark colour.
_PALETTE = {
    _Role.Window: ("#F3F3F4", "#2B2C2F"),
    _Role.Base: ("#FFFFFF", "#1D1E20"),
    _Role.AlternateBase: ("#F7F7F8", "#252629"),
    _Role.Button: ("#F3F3F4", "#3A3B3F"),
    _Role.WindowText: ("#1B1B1D", "#E8E8EA"),
    _Role.Text: ("#1B1B1D", "#E8E8EA"),
    _Role.ButtonText: ("#1B1B1D", "#E8E8EA"),
    _Role.Highlight: ("#1F74BE", "#2F7FC8"),
    _Role.Accent: ("#1F74BE", "#2F7FC8"),
    _Role.HighlightedText: ("#FFFFFF", "#FFFFFF"),
    _Role.Link: ("#1464AE", "#74B6F0"),
    _Role.PlaceholderText: ("#6B6B70", "#A0A0A6"),
}

_GLYPHS = {
    "open": "M1 3h5l2 2h6v2H4l-3 6zM4.6 8H16l-3 6H1.6z",
    "save": "M7 1h2v6h3l-4 4.5L4 7h3zM1 11h2v2h10v-2h2v4H1z",
    "run": "M4 2l10 6-10 6z",
    "pause": "M3 2h4v12H3zM9 2h4v12H9z",
    "step": "M2 2l8 6-8 6zM11 2h3v12h-3z",
    "stop": "M3 3h10v10H3z",
}


def apply_theme(theme: str) -> None:
    """Follow the desktop, or override it."""
    palette = QPalette() if theme == "system" else themed_palette(theme)
    QApplication.setPalette(palette)
    if theme == "dark":  # Fusion's outline of an empty box is invisible on it
        palette.setColor(_Role.Base, QColor("#55565B"))
        for widget_class in ("QCheckBox", "QTableView"):
            QApplication.setPalette(palette, widget_class)  # type: ignore[arg-type]


def themed_palette(theme: str) -> QPalette:
    column = theme == "dark"
    palette = QPalette(
        QColor(_PALETTE[_Role.Button][column]), QColor(_PALETTE[_Role.Window][column])
    )
    for role, colours in _PALETTE.items():
        palette.setColor(role, QColor(colours[column]))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(("#A0A0A4", "#77787C")[column]))
    return palette


def line_pen(style: Style, width: float, opacity: float = 1) -> QPen:
    pen = QPen(faded(QColor(style.colour), opacity), width)
    pen.setCosmetic(True)
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    if style.dashes:
        pen.setDashPattern([max(1, 1.6 / width) * length for length in style.dashes])
    return pen


def marker_path(style: Style, size: float) -> QPainterPath:
    """Centred on the origin."""
    count, turn, inward = _MARKERS[style.marker]
    radius = size * (0.5 if count > 8 else 0.65)
    corners = [
        cmath.rect(radius * inward ** (n % 2), math.radians(turn - 90 + 360 * n / count))
        for n in range(count)
    ]
    path = QPainterPath()
    path.addPolygon([QPointF(corner.real, corner.imag) for corner in corners])
    path.closeSubpath()
    return path


def warning_colour(palette: QPalette) -> QColor:
    return QColor("#9A4A00" if palette.window().color().lightness() > 128 else "#F2B45A")


def faded(colour: QColor, opacity: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(255 * opacity))


def swatch(slot: int) -> QIcon:
    corners = marker_path(STYLES[slot], 11).translated(8, 8).toFillPolygon().toList()
    points = " ".join(f"{corner.x():.2f},{corner.y():.2f}" for corner in corners)
    icon = _icon(f'<polygon points="{points}" fill="{STYLES[slot].colour}"/>')
    icon.addPixmap(icon.pixmap(48), QIcon.Mode.Selected)  # or a selected row would tint it
    return icon


def glyph(name: str, palette: QPalette) -> QIcon:
    """Qt's stock media icons are black, which vanishes on a dark theme."""
    return _icon(f'<path d="{_GLYPHS[name]}" fill="{palette.buttonText().color().name()}"/>')


def _icon(shape: str) -> QIcon:
    renderer = QSvgRenderer(f'<svg viewBox="0 0 16 16">{shape}</svg>'.encode())
    icon = QIcon()
    for side in (16, 32, 48):
        pixmap = QPixmap(QSize(side, side))
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        icon.addPixmap(pixmap)
    return icon
