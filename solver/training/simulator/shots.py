"""A simulated photograph with its truth: layers of scene, each blurred, through one camera."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.fft
from PIL import Image, ImageDraw

from solver.arrays import Array
from solver.blur import kernels
from solver.learned.map_classes import CELL, CLASS_RADII, DIRECTIONS
from solver.training.simulator import optics
from solver.training.simulator.camera import Camera, ideal_camera, real_camera
from solver.training.simulator.sampling import Rng, log_uniform, softened
from solver.training.simulator.scenes import Scenes, at_night, silhouette

KINDS = ("shake", "motion", "defocus", "softness")
_RADIUS_RANGES = (0.2, 0.7), (0.9, 2), (2, 11), (11, 30)


@dataclass(frozen=True)
class Mix:
    """How often each thing is drawn.

    Attributes:
        kinds, radii: The shares of `KINDS`, and of sharp, slight, usual and wide blurs.
        widest_lens: The largest radius of defocus and softness, in pixels.
        layered, drifting: The shares with nearer layers, and with a blur that drifts.
        sharp_layers: The share of nearer layers that are sharp, and that a kernel can only harm.
        ideal_camera, grey, night, halved: The shares of such shots. A halved one is shrunk after
            it was taken, as a photograph for the web is.
    """

    kinds: tuple[float, ...]
    radii: tuple[float, ...]
    widest_lens: float
    layered: float
    sharp_layers: float
    drifting: float
    ideal_camera: float
    grey: float
    night: float
    halved: float

    def without_wide_blurs(self) -> "Mix":
        sharp, slight, usual, wide = self.radii
        return replace(self, radii=(sharp, slight + wide / 2, usual + wide / 2, 0))


EXACT_BLURS = Mix(
    kinds=(0.42, 0.1, 0.22, 0.26),
    radii=(0.01, 0.14, 0.72, 0.13),
    widest_lens=10,
    layered=0,
    sharp_layers=0,
    drifting=0,
    ideal_camera=0.65,
    grey=0.4,
    night=0.4,
    halved=0,
)
PHOTOGRAPHS = Mix(
    kinds=(0.66, 0.06, 0.14, 0.14),
    radii=(0.08, 0.21, 0.53, 0.18),
    widest_lens=11,
    layered=0.2,
    sharp_layers=0.45,
    drifting=0.7,
    ideal_camera=0.15,
    grey=0.1,
    night=0.45,
    halved=0.22,
)
DEPTHS = Mix(
    kinds=(0.13, 0.08, 0.65, 0.14),
    radii=(0.17, 0.19, 0.59, 0.05),
    widest_lens=24,
    layered=0.58,
    sharp_layers=0,
    drifting=0.5,
    ideal_camera=0.1,
    grey=0.12,
    night=0.14,
    halved=0.15,
)


class Shot(NamedTuple):
    """Planes are in the file's values.

    Attributes:
        noiseless: The `picture` without its noise and compression.
        kernel: That of the layer which covers most, half way along its drift.
        classes: The share of each of the blur map's classes in each cell.
    """

    kind: str
    picture: Array
    noiseless: Array
    truth: Array
    camera: Camera
    kernel: Array
    classes: Array


def shoot(scenes: Scenes, rng: Rng, side: int, mix: Mix) -> Shot:
    """`side` is a multiple of 8."""
    kind, is_ideal = str(rng.choice(KINDS, p=mix.kinds)), rng.random() < mix.ideal_camera
    is_round = kind in ("defocus", "softness")
    is_night = not is_ideal and rng.random() < mix.night * (0.6 if is_round else 1)
    camera = ideal_camera(rng) if is_ideal else real_camera(rng, is_night=is_night)
    channels, zoom = 1 if rng.random() < mix.grey else 3, 1 + (rng.random() < mix.halved)
    # Optics that are a little soft belong to the truth: they are not what anyone wants removed.
    own_softness = zoom * rng.uniform(0.3, 0.75) * (rng.random() < 0.22)
    exposure = 1 + 2.5 * rng.random() ** 2 * (camera.gamma > 1 and rng.random() < 0.4)

    def scene() -> Array:
        light = camera.light_of(scenes.scene(rng, zoom * side, channels))
        light = at_night(rng, light) if is_night else exposure * light
        return softened(light, own_softness) if own_softness else light

    psf_of = _family(rng, kind, mix)

    def layer(planes: Array, radius: float) -> tuple[Array, Array, Array]:
        drift = (rng.random() < mix.drifting) * min(log_uniform(rng, 0.04, 0.55), 8 / radius)
        return _blurred(rng, planes, psf_of(rng, zoom * radius, drift), drift, zoom, is_round)

    sharp, radius = scene(), _radius(rng, mix, is_round)
    blurred, classes, kernel = layer(sharp, radius)
    for _ in range(rng.choice(2, p=[0.75, 0.25]) + 1 if rng.random() < mix.layered else 0):
        cover, front = silhouette(rng, zoom * side), sharp if rng.random() < 0.3 else scene()
        nearby = min(radius * rng.lognormal(0, 0.4), _RADIUS_RANGES[-1][1])
        radius = nearby if rng.random() < 0.45 else _radius(rng, mix, is_round)
        if is_sharp := rng.random() < mix.sharp_layers:
            radius = log_uniform(rng, *_RADIUS_RANGES[0])
        near, its_classes, its_kernel = layer(np.concatenate([cover * front, cover]), radius)
        blurred = near[:-1] + (1 - near[-1]) * blurred
        sharp = sharp + cover * (front - sharp)
        classes += _binned(cover, zoom * CELL) * (its_classes - classes)
        kernel = its_kernel if cover.mean() > 0.5 and not is_sharp else kernel

    planes = camera.noisy(blurred, rng), camera.noiseless(blurred), camera.truth(sharp)
    noisy, noiseless, truth = (_binned(each, zoom) for each in planes)
    if mix.drifting and rng.random() < 0.04:
        noisy = _dusty(rng, noisy)
    picture = camera.stored(noisy, rng)
    return Shot(kind, picture, noiseless, truth, camera, _shrunk(kernel, zoom), classes)


def _family(rng: Rng, kind: str, mix: Mix) -> Callable[[Rng, float, float], optics.Psf]:
    if kind == "defocus":
        return optics.random_lens(rng) if mix.drifting else optics.ideal_defocus
    return {"shake": optics.shake, "motion": optics.straight_motion}.get(kind, optics.softness)


def _radius(rng: Rng, mix: Mix, is_round: bool) -> float:
    radius = log_uniform(rng, *_RADIUS_RANGES[rng.choice(len(mix.radii), p=mix.radii)])
    return min(radius, mix.widest_lens * rng.uniform(0.5, 1)) if is_round else radius


def _blurred(
    rng: Rng, planes: Array, psf: optics.Psf, drift: float, zoom: int, is_round: bool
) -> tuple[Array, Array, Array]:
    """The planes blurred, their classes, and the middle kernel. An extra plane is an opacity."""
    side, spectra = planes.shape[1], scipy.fft.rfft2(planes)
    count = 1 if not drift else 3 if drift < 0.2 else 5
    down, across = ((1, 0), (0, 1), (1, 1), (1, -1))[rng.integers(4)]
    phases = np.linspace(0, 2 * np.pi, side, endpoint=False, dtype=np.float32)
    field = np.sin(down * phases[:, None] + across * phases + rng.uniform(0, 7))[np.newaxis]
    blurred, classes, work = np.zeros_like(planes), 0, np.empty((side, side), np.float32)
    for position in np.linspace(-1, 1, count).tolist() if drift else [0.0]:
        weights = (1 - abs(field - position) * (count - 1) / 2).clip(0)
        own = psf(position)
        # Red, green, blue and opacity, or the green alone.
        own = (
            own[[0, 1, 2, 1][: len(planes)]]
            if len(own) == 3 <= len(planes)
            else own[len(own) // 2 :][:1]
        )
        transfers = [scipy.fft.rfft2(kernels.at_origin(each, work)) for each in own]
        blurred += weights * scipy.fft.irfft2(spectra * np.array(transfers))
        labels = _classes(own[len(own) // 3], zoom, is_round)[:, None, None]
        classes = classes + labels * _binned(weights, zoom * CELL)
    middle = psf(0)
    return blurred, np.asarray(classes), middle[len(middle) // 2]


def _classes(kernel: Array, zoom: int, is_round: bool) -> Array:
    """The kernel's radius and direction, each shared between the two nearest classes."""
    down, across = (np.indices(kernel.shape) - np.array(kernel.shape)[:, None, None] // 2) / zoom
    vertical, horizontal, both = (np.sum(kernel * x) for x in (down**2, across**2, down * across))
    stretch = math.hypot(horizontal - vertical, 2 * both)
    is_round = is_round and stretch < 0.5 * (horizontal + vertical)
    radius = math.sqrt(2 * (horizontal + vertical + stretch * (not is_round)))
    place = np.interp(math.log(radius + 1e-6), np.log(CLASS_RADII), np.arange(len(CLASS_RADII)))
    radii = (1 - abs(np.arange(len(CLASS_RADII)) - place)).clip(0)
    if is_round or radius < 1:
        return np.concatenate([radii, [1], np.zeros(DIRECTIONS)]).astype(np.float32)
    turn = math.atan2(-2 * both, horizontal - vertical) / (2 * math.pi) * DIRECTIONS
    away = (np.arange(DIRECTIONS) - turn + DIRECTIONS / 2) % DIRECTIONS - DIRECTIONS / 2
    return np.concatenate([radii, [0], (1 - abs(away)).clip(0)]).astype(np.float32)


def _dusty(rng: Rng, planes: Array) -> Array:
    """With sharp specks and scratches, as on a scanned print."""
    side = planes.shape[1]
    marks = Image.new("L", (2 * side, 2 * side))
    draw = ImageDraw.Draw(marks)
    for _ in range(int(log_uniform(rng, 2, 50))):
        (x, y), size = rng.uniform(0, 2 * side, 2), log_uniform(rng, 2, 10)
        if rng.random() < 0.9:
            draw.ellipse((x, y, x + size, y + size), 255)
        else:
            draw.line((x, y, *rng.normal((x, y), side / 2)), 255, int(rng.integers(1, 4)))
    opacity = np.asarray(marks.reduce(2)) / np.float32(255)
    dusty: Array = planes + opacity * (float(rng.choice([0.03, 0.95, 1])) - planes)
    return dusty


def _binned(planes: Array, step: int) -> Array:
    blocks = planes.reshape(len(planes), planes.shape[1] // step, step, -1, step)
    return np.asarray(blocks.sum(axis=2).sum(axis=3) / step**2, np.float32)


def _shrunk(kernel: Array, zoom: int) -> Array:
    return kernels.trimmed(kernel) if zoom == 1 else kernels.rescaled(kernel, 1 / zoom)
