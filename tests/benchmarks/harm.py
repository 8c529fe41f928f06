"""What one click does where the truth is known: `python -m tests.benchmarks.harm [SET ...]`.

Each line has the gains in dB of Quick and of Best, and the texture that Best kept.
"""

import json
import sys
from functools import partial

import numpy as np

from solver import Settings, restore
from tests.benchmarks.camera import aligned_psnr, hand_path, rolled_photograph, through_jpeg
from tests.benchmarks.finding import each_on_a_core
from tests.benchmarks.quality import roll_cases
from tests.benchmarks.registration import registered_psnr
from tests.benchmarks.scoring import camera_cases, kohler_cases, texture_kept
from tests.benchmarks.varying import pairs, psnr, read
from tests.data import DATA

BEST = Settings(penalty="learned")


def one_click(name, image, truth, score, blur="auto"):
    image = np.asarray(image, np.float32)
    quick = restore(image, blur)
    found, images = quick.finding, [quick.image] * 2
    if found is None:
        images[1] = restore(image, blur, BEST).image
    elif found.blur is not None:
        images[1] = restore(image, found.blur, found.applied_to(BEST)).image
    before, *after = (score(each, truth) for each in (image, *images))
    gains = (f"{each - before:+6.2f}" for each in after)
    what = (found.confidence, found.blur and found.blur.spec) if found else ()
    print(f"  {name:20}", *gains, f"{texture_kept(images[1], image):.2f}", *what, flush=True)
    return before, *after


def _aligned(cases, border):
    return [(each[0], each[1], each[-1], partial(aligned_psnr, border=border)) for each in cases]


def _hard():
    """Those that are scored as they stand."""
    manifest = json.loads((DATA / "hard" / "manifest.json").read_text())
    return [
        (name, *(read(DATA / "hard" / each[x]) for x in ("input", "truth")))
        for name, each in manifest.items()
        if name not in ("bayer_mosaic", "trailed_stars") and each.get("truth")
    ]


def _everyday():
    folder = DATA / "everyday"
    for name, each in json.loads((folder / "manifest.json").read_text()).items():
        if each["input"].endswith((".png", ".jpg")):
            where = read(folder / each["scored"])[..., 0] > 0.5 if "scored" in each else None
            pair = (read(folder / each[x]) for x in ("input", "truth"))
            yield name, *pair, psnr if where is None else partial(psnr, where=where), each["blur"]


def _unseen_rolls():
    """Scenes and seeds that are kept apart: fit nothing on them."""
    patterns = "dpdd/*_truth.png", "kohler/sharp*", "colour/kodim23.png", "motion/reds_truth.png"
    for seed, path in enumerate((x for each in patterns for x in sorted(DATA.glob(each))), 100):
        blurred, truth = rolled_photograph(read(path), hand_path(seed), seed=seed)
        yield path.stem, through_jpeg(blurred), truth


SETS = {
    "defocus": lambda: [
        (*each, psnr) for each in (*pairs("defocus/lens*", 2), *pairs("defocus/field*", 1))
    ],
    "realblur": lambda: list(pairs("realblur/*", 1, registered_psnr)),
    "motion": lambda: list(pairs("motion/*", 1, registered_psnr)),
    "dpdd": lambda: list(pairs("dpdd/*", 1, registered_psnr, "auto:depth")),
    "everyday": lambda: list(_everyday()),
    "hard": lambda: _aligned(_hard(), 16),
    "camera": lambda: _aligned(camera_cases(), 60),
    "roll": lambda: _aligned(roll_cases(), 30),
    "unseen-roll": lambda: _aligned(_unseen_rolls(), 30),
    "kohler": lambda: _aligned(kohler_cases(), 60),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SETS:
        scores = np.array(each_on_a_core(one_click, SETS[name]()))
        least = (scores[:, 1:] - scores[:, :1]).min(axis=0)
        print(
            f"{name}: means {scores.mean(axis=0).round(2)}, least gains {least.round(2)}",
            flush=True,
        )
