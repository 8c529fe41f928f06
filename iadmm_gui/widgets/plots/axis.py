"""An axis with a few short labels. pyqtgraph's logarithmic ones overlap on a small plot."""

import math

import numpy as np
import pyqtgraph as pg


class Axis(pg.AxisItem):  # type: ignore[misc]
    logarithmic = False
    whole = False
    blank = False

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if self.blank:
            return []
        count = max(3, min(6, int(size // (16 if self.orientation == "left" else 32))))
        count += 2 * (size > 400)
        if not self.logarithmic:
            return [(1, _round_values(low, high, count, whole=self.whole))]
        if high - low > count / 2:
            return [(1, _round_values(low, high, count, whole=True))]
        if high - low < 0.8:
            return [(1, np.log10(_round_values(10**low, 10**high, count, whole=False)).tolist())]
        multiples = (1, 2, 5) if 3 * (high - low) <= count else (1, 3)
        marks = [
            d + math.log10(m) for d in range(math.floor(low), math.ceil(high)) for m in multiples
        ]
        return [(1, [mark for mark in marks if low <= mark <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        shown = [10**value if self.logarithmic else value for value in values]
        small = any(0 < abs(value) < 1e-3 or abs(value) >= 1e5 for value in shown)
        return [
            (_scientific(value) if small else f"{value:.6g}").replace("-", "−") for value in shown
        ]


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.5e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if value else "0"


def _round_values(low: float, high: float, count: int, *, whole: bool) -> list[float]:
    rough = max((high - low) / count, 1 if whole else 1e-300)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = unit * next(multiple for multiple in (1, 2, 5, 10) if multiple * unit >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
