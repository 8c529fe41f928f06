"""Unusual pictures at the default settings: `python -m tests.benchmarks.hard [KIND ...]`.

Each kind has one file in the data folder, and more that are made here from other scenes.
"""

import json
import sys

import numpy as np

from solver import DiscBlur, MotionBlur, restore
from solver.simulation import random_trail
from tests.benchmarks import recordings
from tests.benchmarks.scoring import load, psnr
from tests.data import DATA

SCENES, SIDE = ("manmade_02", "natural_01", "people_01", "people_02"), 384


def made(kind, scene, seed):
    """(recorded, sharp, the blur to pass)."""
    rng = np.random.default_rng(seed)
    between, disc = rng.uniform, DiscBlur(rng.uniform(3, 4.5))
    match kind:
        case "interlaced_pan":
            return *recordings.interlaced(scene, between(6, 12), seed=seed), "auto"
        case "halftone":
            return *recordings.screened(scene, disc.kernel(), between(3.8, 5.5)), "auto"
        case "bayer_mosaic":
            return *recordings.raw_mosaic(scene, disc.kernel(), seed=seed), "auto"
        case "high_iso_shake":
            trail = random_trail(int(between(13, 20)), rng)
            return *recordings.high_iso(scene, trail, between(200, 300), seed=seed), "auto"
        case "film_grain":
            grain = between(0.7, 1.1), between(0.03, 0.05)
            return *recordings.grainy(scene, disc.kernel(), *grain, seed=seed), disc
        case "trailed_stars":
            line = MotionBlur(between(6, 16), between(0, 180))
            return *recordings.star_field(SIDE, line.kernel(), seed=seed), line
    symbols, module, radii = (
        ("QRCode", 7, (7, 9)) if kind == "qr_code" else ("Code128", 3, (4, 5.5))
    )
    marks = recordings.code(str(rng.integers(10**11, 10**12)), symbols, module)
    return *recordings.printed(marks, between(*radii), seed=seed), "auto"


def cases(kind):
    entry = json.loads((DATA / "hard" / "manifest.json").read_text())[kind]
    yield *(load(DATA / "hard" / entry[each]) for each in ("input", "truth")), entry["blur"]
    for seed, name in enumerate(SCENES):
        scene = load(DATA / "camera" / f"{name}.png")[..., :3]
        top, left = ((side - SIDE) // 2 for side in scene.shape[:2])
        yield made(kind, scene[top : top + SIDE, left : left + SIDE], seed)


def shifted_psnr(image, sharp):
    """Inside a border of 16 pixels, at the best whole shift."""
    inner, shifts = np.s_[16:-16, 16:-16], np.indices((13, 13)).reshape(2, -1).T - 6
    return max(psnr(np.roll(image, shift, (0, 1))[inner], sharp[inner]) for shift in shifts)


def report(kind):
    print(f"{kind}: the gain in dB on the file, and on each made picture")
    for recorded, sharp, blur in cases(kind):
        restored = restore(recorded, blur)
        image = restored.image
        line = f"{shifted_psnr(image, sharp) - shifted_psnr(recorded, sharp):6.2f}"
        if kind == "trailed_stars":
            line += f"  light {recordings.star_light(image, sharp):.3f}"
        elif kind.endswith("code"):
            line += f"  reads right: {recordings.decoded(image) == recordings.decoded(sharp) != []}"
        print(" ", line, *(note[:60] for note in restored.notes), flush=True)


if __name__ == "__main__":
    kinds = "interlaced_pan halftone bayer_mosaic high_iso_shake film_grain trailed_stars"
    for name in sys.argv[1:] or [*kinds.split(), "qr_code", "barcode"]:
        report(name)
