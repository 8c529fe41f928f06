"""Pixels that were never blurred, and the real shadows, paper and trails that resemble them."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from solver import DiscBlur, GaussianBlur, MotionBlur, deblur
from solver.camera.specks import find_specks
from solver.pipeline import Measurements, Problem
from solver.settings import Settings
from solver.simulation import random_trail
from tests.benchmarks.camera import through_jpeg
from tests.benchmarks.scoring import capture, psnr
from tests.pictures import sample
from tests.runs import start

KERNELS = {"disc": DiscBlur(4).kernel(), "shake": random_trail(15, np.random.default_rng(3))}


@cache
def clean(kind):
    scene = sample("astronaut.png")[20:260, 110:370]
    blurred, truth = capture(scene, KERNELS[kind], 0.004, np.random.default_rng(0))
    return blurred, truth, deblur(blurred, KERNELS[kind]).image


def drawn(shape, paint):
    """How much of each pixel `paint` covers."""
    mask = Image.new("L", shape[1::-1])
    paint(ImageDraw.Draw(mask), *mask.size)
    return np.asarray(mask) / 255


def writing(text, size):
    font = ImageFont.load_default(size)
    return lambda pen, w, h: pen.text((w - 10, h - 12), text, 255, font, anchor="rs")


def letterbox(pen, w, h):
    pen.rectangle((0, 0, w, 21), 255)
    pen.rectangle((0, h - 21, w, h), 255)


def corners(pen, w, h):
    pen.polygon([(0, 0), (w // 2, 0), (0, 25)], 255)
    pen.polygon([(w, 0), (w - 22, 0), (w, h // 2)], 255)


OVERLAYS = {
    "letterbox": (letterbox, (0, 0, 0), "border"),
    "white border": (lambda p, w, h: p.rectangle((0, 0, w, h), None, 255, 13), (1, 1, 1), "border"),
    "corners": (corners, (0, 0, 0), "border"),
    "mask": (lambda pen, w, h: pen.rectangle((70, 70, 150, 95), 255), (0, 0, 0), "mask"),
    "date": (writing("2001-02-03 04:05", 18), (1, 1, 1), "stamp"),
    "large date": (writing("12 08 1998", 34), (1, 1, 0.6), "stamp"),
}


@pytest.mark.parametrize("compressed", [False, True], ids=["png", "jpeg"])
@pytest.mark.parametrize("kind", KERNELS)
@pytest.mark.parametrize("name", OVERLAYS)
@pytest.mark.slow
def test_an_overlay_stays_as_it_was_and_spoils_nothing(name, kind, compressed):
    paint, colour, word = OVERLAYS[name]
    blurred, truth, _ = clean(kind)
    cover = drawn(blurred.shape, paint)
    marked = np.round(255 * (blurred + cover[..., None] * (colour - blurred))) / 255
    if compressed:
        marked = through_jpeg(marked, 90)
        blurred = through_jpeg(blurred, 90)
    # The best that can be done: to be told which pixels are missing.
    control = deblur(np.where(cover[..., None] > 0, np.nan, blurred), KERNELS[kind]).image
    result = deblur(marked, KERNELS[kind])
    assert word in result.notes[0]
    assert psnr(result.image[cover == 0], truth[cover == 0]) > (
        psnr(control[cover == 0], truth[cover == 0]) - 1
    )
    unchanged = np.abs(result.image - marked)[cover > 0.9].max(axis=1) < 1e-6
    assert unchanged.mean() > (0.97 if compressed else 0.999)


def test_what_lies_under_transparency_is_ignored():
    blurred, truth, control = clean("disc")
    opacity = drawn(blurred.shape, lambda pen, w, h: pen.ellipse((10, 10, w - 10, h - 10), 255))
    seen = opacity > 0
    image = np.where(seen[..., None], blurred, np.random.default_rng(0).random(blurred.shape))
    result = start(Problem(Measurements(image, opacity), KERNELS["disc"]), Settings()).result()
    assert "transparent" in result.notes[0]
    assert psnr(result.image[seen], truth[seen]) > psnr(control[seen], truth[seen]) - 1
    np.testing.assert_allclose(result.image[~seen], image[~seen], atol=1e-6)


@pytest.mark.parametrize("kind", KERNELS)
@pytest.mark.slow
def test_hot_and_dead_pixels_are_filled_in(kind):
    blurred, truth, control = clean(kind)
    rng, faulty = np.random.default_rng(1), blurred.copy()
    for _ in range(60):
        faulty[tuple(rng.integers((2, 2, 0), np.subtract(faulty.shape, (2, 2, 0))))] = rng.integers(
            2
        )
    result = deblur(faulty, KERNELS[kind])
    assert "hot or dead pixels" in result.notes[0]
    assert psnr(result.image, truth) > psnr(control, truth) - 0.3


@pytest.mark.parametrize(
    "kernel",
    [*KERNELS.values(), GaussianBlur(1).kernel(), MotionBlur(15).kernel(), DiscBlur(2).kernel()],
    ids=["disc", "shake", "slight", "level motion", "small disc"],
)
@pytest.mark.parametrize("scene", ["paper", "shadow", "highlights", "stars"])
def test_real_things_are_not_taken_for_overlays(scene, kernel):
    rng = np.random.default_rng(0)
    light = sample(side=200).copy()
    if scene == "paper":
        light = 1.05 - drawn(light.shape, writing("Dear Sir, 1234", 26))
    elif scene == "shadow":
        light[:, :70] = light[150:] = -0.03
    else:
        light = 0.2 * light
        spots = (
            (100, slice(20, 190, 25))
            if scene == "highlights"
            else tuple(rng.integers(200, size=(2, 30)))
        )
        light[spots] = (1.5 if scene == "highlights" else 0.6) / kernel.max()
    blurred, _ = capture(light, kernel, 0.004, rng)
    assert Measurements(blurred).overlays(kernel) is None


def test_single_photons_are_not_hot_pixels():
    rng = np.random.default_rng(0)
    photons = rng.poisson(0.15, (128, 128)) * rng.exponential(0.03, (128, 128))
    image = photons + rng.normal(0.02, 0.002, photons.shape)
    image[39:42, 49:52] = 0.02
    image[40, 50] = 0.9
    specks = find_specks(image)
    assert specks[40, 50]
    assert specks.sum() < 5


@pytest.mark.slow
def test_dust_and_scratches_stay_as_they_were_and_spoil_nothing():
    kernel, rng = DiscBlur(4.3).kernel(), np.random.default_rng(4)
    control, truth = capture(sample("astronaut.png", side=200), kernel, 0.004, rng)

    def dust(pen, width, height):
        for x, y, size in rng.uniform((0, 0, 1), (width, height, 4), (30, 3)):
            pen.ellipse((x, y, x + size, y + size), 255)
        pen.line((20, 10, 70, height - 10), 255)

    marks = drawn(control.shape, dust) > 0
    dusty = np.where(marks[..., None], 0.97, control)
    result, away = deblur(dusty, kernel), ~ndimage.binary_dilation(marks, iterations=3)
    assert "dust or scratches" in " ".join(result.notes)
    scores = [psnr(x[away], truth[away]) for x in (result.image, deblur(control, kernel).image)]
    assert scores[0] > scores[1] - 1.5
    assert "dust" not in " ".join(deblur(control, kernel).notes)
