"""Restore made photographs with the default settings, and print the record of their PSNRs."""

import json

import numpy as np

from solver import DiscBlur, Settings, deblur, find_blur
from solver.simulation import random_trail
from tests.benchmarks.camera import aligned_psnr, photograph, through_jpeg
from tests.pictures import mosaic, sample

TRAIL, DISC = random_trail(19, np.random.default_rng(5)), DiscBlur(4).kernel()


def score(scene, kernel, *, penalty="tv-iso", is_known=True, **camera):
    blurred, truth = photograph(scene, kernel, **camera)
    blurred = through_jpeg(blurred).astype(np.float32)
    blur = kernel if is_known else find_blur(blurred).blur
    return aligned_psnr(deblur(blurred, blur, Settings(penalty=penalty)).image, truth, border=20)


CASES = {
    "shake": lambda: score(sample("astronaut.png", 320), TRAIL),
    "shake, learned": lambda: score(sample("astronaut.png", 320), TRAIL, penalty="learned"),
    "shake, found": lambda: score(sample("astronaut.png", 320), TRAIL, is_known=False),
    "night": lambda: score(sample("coffee.png", 320), TRAIL, night=True),
    "defocus": lambda: score(sample("chelsea.png", 280), DISC, gamma=1.8),
    "defocus, found": lambda: score(sample("coffee.png", 320), DISC, is_known=False),
    "large, with shortcuts": lambda: score(mosaic(1300, 1800), TRAIL),
}

if __name__ == "__main__":
    print(json.dumps({name: round(case(), 3) for name, case in CASES.items()}))
