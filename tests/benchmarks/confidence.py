"""Whether the confidence is true: `python -m tests.benchmarks.confidence fit|check [COUNT]`.

`fit` prints the calibration in `finder/score/survey.py`, from the training pictures. `check` prints
the reliability table, from other pictures and seeds.
"""

import sys
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from solver import Settings, restore
from solver.arrays import from_planes
from solver.finder.score import survey
from solver.finder.select import verdict
from solver.training.simulator.scenes import SEAM, Scenes
from solver.training.simulator.shots import PHOTOGRAPHS, shoot
from tests.benchmarks.camera import aligned_psnr
from tests.benchmarks.finding import SAMPLES, each_on_a_core
from tests.data import DATA

EDGES = (0, 0.5, 0.75, 0.9, 1)
_UNSEEN = ("camera/*_0?.png", "colour/*.png", "motion/*_truth.png", "defocus/field*_truth.png")


@cache
def _scenes(is_unseen):
    unseen = [path for pattern in _UNSEEN for path in sorted(DATA.glob(pattern))]
    unseen += [SAMPLES / f"{name}.png" for name in ("astronaut", "camera", "chelsea", "coffee")]
    return Scenes(unseen if is_unseen else DATA / "training")


def one_click(seed, is_unseen):
    """The confidence and the real gain. Odd seeds get Best."""
    shot = shoot(_scenes(is_unseen), np.random.default_rng([seed, is_unseen]), 304, PHOTOGRAPHS)
    picture, truth = (from_planes(each[:, SEAM:, SEAM:]) for each in (shot.picture, shot.truth))
    if not is_unseen:  # the fit needs the doubtful ones too
        verdict._WORTH_APPLYING = verdict._WORTH_RISKING = -1
    made = restore(picture, settings=Settings(penalty=("tv-iso", "learned")[seed % 2]))
    before, after = (
        aligned_psnr(*map(np.atleast_3d, (each, truth)), border=20)
        for each in (picture, made.image)
    )
    found = made.finding
    name = found.blur and found.blur.spec
    print(f"  {seed} {shot.kind} {found.confidence} {after - before:+.2f} {name}", flush=True)
    return found.confidence, after - before


def fit(confidences, gains):
    (level, slope), own = survey._CALIBRATION, confidences > 0
    predicted, signs = (special.logit(confidences[own]) - level) / slope, np.sign(gains[own] - 0.5)
    best = optimize.minimize(
        lambda x: np.logaddexp(0, -signs * (x[0] + x[1] * predicted)).sum(), [level, slope]
    )
    print(f"from {own.sum()}: {best.x.round(1)}")


def check(confidences, gains):
    for low, high in pairwise(EDGES):
        if (own := (confidences > low) & (confidences <= high)).any():
            said, right = confidences[own].mean(), np.mean(gains[own] >= 0.5)
            print(f"{low} to {high}: {own.sum()} pictures, said {said:.2f}, right {right:.2f}")
    print(f"{np.sum(confidences == 0)} left alone; {np.sum(gains < -0.3)} lost over 0.3 dB")
    print(f"mean gain {gains.mean():.2f} dB, least {gains.min():.2f}")


if __name__ == "__main__":
    part, count = {"fit": fit, "check": check}[sys.argv[1]], int([*sys.argv, 200][2])
    part(*np.transpose(each_on_a_core(one_click, [(n, part is check) for n in range(count)])))
