"""Dividing a blur map into a few layers, each with one blur, for IADMM to restore."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import ndimage

from solver.arrays import Array, Box
from solver.blur.kinds import Blur, DiscBlur, MotionBlur
from solver.blur.varying_kinds import MappedBlur
from solver.camera.measurements import Measurements
from solver.errors import InputError
from solver.finder.score.composition import share_to_restore
from solver.finder.select.refining import polished
from solver.learned.blur_map import SHARP, blur_map
from solver.pipeline.regions import Region, evidence

_MOST_LAYERS, _LEAST_SHARE = 3, 0.06
_THICKNESS = 0.17  # either way, in the blur radius's logarithm


def depth_layers(
    picture: Measurements, blur: MappedBlur, area: Box
) -> list[tuple[Blur, Region | None]]:
    """The commonest blurs in `picture`, each with its region. `area` places it in a larger one."""
    layers = picture.derived.get(blur, lambda: _layers(picture, blur))
    return [
        (each, replace(region, top=region.top + area[0], left=region.left + area[1]))
        for each, region in layers
    ]


def restored_share(picture: Measurements, blur: MappedBlur) -> Array:
    return picture.derived.get((blur, "share"), lambda: share_to_restore(blur_map(picture), blur))


def _layers(picture: Measurements, blur: MappedBlur) -> list[tuple[Blur, Region]]:
    found = blur_map(picture)
    width = found.smoothed(np.log(found.radius), 1.2)
    turn = found.motion * np.exp(2j * np.radians(found.angle))
    way = found.smoothed(turn.real, 2) + 1j * found.smoothed(turn.imag, 2)
    free = (width > math.log(SHARP)) & (restored_share(picture, blur) > 0.5)
    widest = math.log(min(found.shape) / 10)
    layers: list[tuple[Blur, Region]] = []
    for _ in range(_MOST_LAYERS):
        levels = np.arange(math.log(SHARP), widest, _THICKNESS / 4)
        shares = [found.mean(free * np.exp(-(((width - x) / _THICKNESS) ** 2))) for x in levels]
        if max(shares, default=0) < (_LEAST_SHARE if layers else 1e-4):
            break
        level = levels[np.argmax(shares)]
        cells = free & (abs(width - level) < _THICKNESS)
        direction = complex(found.mean(way.real, cells), found.mean(way.imag, cells))
        free &= ~cells
        cells = ndimage.binary_closing(np.pad(cells, 3, "edge"), iterations=2)
        cells = ndimage.binary_opening(cells, iterations=2)[3:-3, 3:-3]
        guess: Blur = DiscBlur(math.exp(level))
        if abs(direction) > 0.5:
            guess = MotionBlur(math.sqrt(3) * math.exp(level), np.angle(direction, True) / 2 % 180)
        with suppress(InputError):  # too little is left of it
            region = Region.of_mask(cells, found.shape, found.cell)
            fitted = polished(evidence(picture, region), guess)
            if max(fitted.kernel().shape) <= min(region.width, region.height):
                layers.append((fitted, region))
    return layers
