"""Pictures that were recorded in unusual ways. Each maker returns (recorded, sharp)."""

import numpy as np
import zxingcpp
from scipy import ndimage, signal

from solver import DiscBlur, MotionBlur
from tests.benchmarks.camera import through_jpeg


def _eight_bits(image):
    return np.round(255 * image.clip(0, 1)).astype(np.float32) / 255


def _blurred(scene, kernel, gamma=2.2):
    reach = [(side // 2,) * 2 for side in kernel.shape] + [(0, 0)] * (scene.ndim - 2)
    light = np.pad(scene**gamma, reach, "symmetric")
    kernel = kernel if scene.ndim == 2 else kernel[..., None]
    return signal.fftconvolve(light, kernel, "valid", axes=(0, 1)).clip(0) ** (1 / gamma)


def _noise(shape, seed):
    return np.random.default_rng(seed).standard_normal(shape)


def interlaced(scene, pan, angle=0, *, shutter=1.0, seed=0):
    """The camera moves by `pan` pixels from one field to the next."""
    frame = _blurred(scene, MotionBlur(max(abs(pan) * shutter, 1), angle).kernel())
    way = pan / 2 * np.array([-np.sin(np.radians(angle)), np.cos(np.radians(angle)), 0])
    first, second = (
        ndimage.shift(frame, sign * way[: scene.ndim], mode="mirror") for sign in (1, -1)
    )
    first[1::2] = second[1::2]
    return _eight_bits(first + 0.004 * _noise(scene.shape, seed)), scene


def grainy(scene, kernel, size, amount, *, seed=0):
    """Film whose grain is alike in all colours."""
    grain = ndimage.gaussian_filter(_noise(scene.shape[:2], seed), size)
    return _eight_bits((_blurred(scene, kernel).T + amount * grain.T / grain.std()).T), scene


def screened(scene, kernel, period, *, angles=(15, 75, 45), softness=0.8):
    """A scan of a print, whose inks each have a screen of dots at their own angle."""
    tones = np.atleast_3d(_blurred(scene, kernel)).repeat(3, 0).repeat(3, 1)
    down, across = np.indices(tones.shape[:2]) * 2 * np.pi / (3 * period)
    scan = []
    for tone, angle in zip(np.moveaxis(tones, 2, 0), np.radians(angles), strict=False):
        turned = (across + 1j * down) * np.exp(1j * angle)
        spots = np.cos(turned.real) + np.cos(turned.imag)
        paper = spots < np.interp(tone, np.linspace(0, 1, 65), np.quantile(spots, np.r_[:65] / 64))
        scan.append(ndimage.gaussian_filter(paper.astype(float), 3 * softness)[1::3, 1::3])
    return _eight_bits(np.dstack(scan).reshape(scene.shape)), scene


def _filter_colours(shape, pattern):
    cell = np.array(["RGB".index(each) for each in pattern]).reshape(2, 2)
    return np.tile(cell, (shape[0] // 2 + 1, shape[1] // 2 + 1))[: shape[0], : shape[1], None]


def raw_mosaic(scene, kernel, pattern="RGGB", *, gains=(0.6, 0.9, 0.5), seed=0):
    """A sensor's linear values, each under one colour's filter."""
    light, colours = scene**2.2 * gains, _filter_colours(scene.shape, pattern)
    blurred, sharp = (
        np.take_along_axis(each, colours, 2)[..., 0] for each in (_blurred(light, kernel, 1), light)
    )
    return (blurred + 0.002 * _noise(blurred.shape, seed)).clip(0, 1).astype(np.float32), sharp


def high_iso(scene, kernel, photons, *, seed=0):
    """Few photons on a Bayer sensor, demosaiced and saved as JPEG."""
    light, colours = 0.5 * scene**2.2, _filter_colours(scene.shape, "RGGB")
    counted = np.random.default_rng(seed).poisson(photons * _blurred(light, kernel, 1)) / photons
    seen, tent = (colours == np.arange(3)).astype(float), np.outer([1, 2, 1], [1, 2, 1])[..., None]
    filled = ndimage.convolve(counted * seen, tent) / ndimage.convolve(seen, tent)
    return through_jpeg(filled.clip(0, 1) ** (1 / 2.2), 90).astype(np.float32), light ** (1 / 2.2)


def star_field(side, kernel, *, count=120, sky=0.03, noise=0.002, width=0.9, seed=0):
    """Linear, with many faint stars and a few bright ones."""
    rng, points = np.random.default_rng(seed), np.zeros((side, side))
    points[*rng.integers(12, side - 12, (2, count))] = 0.2 * 20 ** rng.random(count) ** 2
    sharp = sky + ndimage.gaussian_filter(points, width)
    blurred = _blurred(sharp, kernel, 1)
    return (blurred + noise * np.sqrt(blurred / sky) * _noise(sharp.shape, seed)).astype(
        "f4"
    ), sharp


def star_light(image, sharp, reach=4):
    """The light above the sky in apertures round the stars, over the true light."""
    image, sharp = (np.atleast_3d(each).mean(axis=2) for each in (image, sharp))
    peaks = (sharp == ndimage.maximum_filter(sharp, 3)) & (sharp > 1.2 * np.median(sharp))
    apertures = ndimage.distance_transform_edt(~peaks) <= reach
    found, true = (np.sum(each[apertures] - np.median(each)) for each in (image, sharp))
    return found / true


def lamplit(scene, kernel, *, count=12, seed=0):
    """A dim scene with small lamps, many times brighter than white, saved as JPEG."""
    rng, lamps = np.random.default_rng(seed), np.zeros(scene.shape)
    places = (rng.integers(20, side - 20, count) for side in scene.shape[:2])
    lamps[*places] = 5 * 40 ** rng.random((count, 1)) * rng.uniform(0.3, 1, (count, 3))
    light = 0.1 * scene**2.2 + ndimage.gaussian_filter(lamps, (0.9, 0.9, 0))
    counted = rng.poisson(1000 * _blurred(light, kernel, 1)) / 1000
    blurred, sharp = (each.clip(0, 1) ** (1 / 2.2) for each in (counted, light))
    return through_jpeg(blurred), sharp


def printed(marks, radius, side=448, *, ink=0.12, paper=0.88, turn=0, seed=0):
    """Dark `marks`, from 0 to 1, in the middle of a sheet that is out of focus."""
    before = (side - np.array(marks.shape)) // 2
    sheet = np.pad(marks.astype(float), np.c_[before, side - before - marks.shape])
    sheet = ndimage.rotate(sheet, turn, reshape=False, order=1)
    sharp = np.dstack([paper + (ink - paper) * sheet] * 3)
    blurred = _blurred(sharp, DiscBlur(radius).kernel())
    return _eight_bits(blurred + 0.007 * _noise(sharp.shape, seed)), sharp


def code(text, kind, module):
    """The marks of a QR code or a barcode, with modules of this many pixels."""
    made = zxingcpp.create_barcode(text, getattr(zxingcpp.BarcodeFormat, kind))
    marks = np.array(made.to_image(add_quiet_zones=False)) < 128
    return np.kron(marks if kind == "QRCode" else marks[:1].repeat(40, 0), np.ones((module,) * 2))


def decoded(image):
    pixels = np.ascontiguousarray(np.round(255 * image.clip(0, 1)), np.uint8)
    return [each.text for each in zxingcpp.read_barcodes(pixels)]
