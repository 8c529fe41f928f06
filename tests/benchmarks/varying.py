"""Blur that differs across the picture: `python -m tests.benchmarks.varying [PART ...]`."""

import json
import sys
from functools import partial

import numpy as np
from PIL import Image

from solver import Settings, restore
from tests.benchmarks.finding import each_on_a_core
from tests.data import DATA

QUALITIES = {"Quick": Settings(), "Best": Settings(penalty="learned")}


def read(path, shrinkage=1):
    return np.asarray(Image.open(path).convert("RGB").reduce(shrinkage), np.float32) / 255


def psnr(image, truth, where=np.s_[16:-16, 16:-16]):
    return -10 * np.log10(np.mean((image.clip(0, 1) - truth)[where] ** 2))


def _gains(name, image, truth, blur, score=psnr, mask=None, background=None):
    """For each quality. The blur is found once."""
    quick = restore(image, blur, mask=mask)
    found, images = quick.finding, [quick.image] * 2
    if found.blur is not None:
        images[1] = restore(image, found.blur, found.applied_to(QUALITIES["Best"]), mask=mask).image
    gains = [score(each, truth) - score(image, truth) for each in images]
    kept = (
        "" if background is None else [round(float(psnr(x, truth, background)), 1) for x in images]
    )
    print(
        f"  {name:15}",
        *(f"{x:+6.2f}" for x in gains),
        found.blur and found.blur.spec,
        kept,
        flush=True,
    )
    return gains


def _report(title, cases):
    gains = np.array(each_on_a_core(_gains, cases))
    print(f"{title}, Quick and Best: mean {gains.mean(0).round(2)}, least {gains.min(0).round(2)}")


def pairs(pattern, shrinkage, *more):
    for truth in sorted(DATA.glob(f"{pattern}_truth.*")):
        path = truth.with_name(truth.name.replace("_truth", ""))
        yield path.stem, read(path, shrinkage), read(truth, shrinkage), *more


def depth():
    _report("Lenses, at half size", pairs("defocus/lens*", 2, "auto:depth"))
    _report("Light fields", pairs("defocus/field*", 1, "auto:depth"))


def hard():
    folder, cases = DATA / "hard", []
    manifest = json.loads((folder / "manifest.json").read_text())
    subject, background = (
        read(folder / f"{x}.png")[..., 0] > 0.5 for x in ("subject", "background")
    )
    inside = partial(psnr, where=subject)
    for name, *how in (
        ("missed_focus", "auto:depth", inside, None, background),
        ("soft_subject", "auto:depth", inside),
        ("moving_subject", "auto", inside, subject, background),
        ("tilted_page", "auto"),
        ("colour_blur", "auto"),
    ):
        cases.append((name, *(read(folder / manifest[name][x]) for x in ("input", "truth")), *how))
    _report("Made pictures", cases)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (depth, hard)}
    for name in sys.argv[1:] or parts:
        parts[name]()
