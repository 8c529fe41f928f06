"""Restoration quality with default settings: `python -m tests.benchmarks.quality`."""

from dataclasses import replace

import numpy as np

from solver import RECOMMENDED, Settings, deblur, degrade
from solver.admm.iteration import Run
from solver.admm.problem import Problem
from tests.benchmarks import peers
from tests.benchmarks.scoring import (
    aligned_error,
    load,
    psnr,
    scene_cases,
    shake_cases,
    shake_kernel,
)
from tests.data import DATA

NOISES = (0.002, 0.01, 0.03)
WEIGHTS = 10 ** np.arange(-4, 1.1, 0.5)


def peer(method, choices):
    return lambda blurred, kernel: (peers.padded(method, blurred, kernel, c) for c in choices)


# Each method gives candidates, and is scored on its best for each image.
METHODS = {
    "blurred input": lambda blurred, kernel: [blurred],
    "scikit-image Wiener, best weight": peer(peers.skimage_wiener, WEIGHTS),
    "scikit-image Richardson-Lucy, best of 5, 15, 40 iterations": peer(
        peers.skimage_richardson_lucy, (5, 15, 40)
    ),
    "DIPlib Tikhonov-Miller, best weight": peer(peers.diplib_tikhonov_miller, WEIGHTS),
    "DIPlib Richardson-Lucy, best of 5, 15, 40, with and without TV": lambda blurred, kernel: (
        peers.padded(peers.diplib_richardson_lucy, blurred, kernel, count, weight)
        for count in (5, 15, 40)
        for weight in (0, 0.002)
    ),
    "IADMM Deblur, defaults": lambda blurred, kernel: [deblur(blurred, kernel).image],
    "IADMM Deblur, best smoothing, ε = 0.001": lambda blurred, kernel: (
        deblur(blurred, kernel, Settings(smoothing=s, epsilon=0.001, max_iterations=200)).image
        for s in (0.5, 0.7, 1, 1.4)
    ),
}


def scenes():
    print(f"Scenes: mean PSNR in dB at noise {NOISES}; the targets are 31.8, 28.1 and 25.4")
    for name, method in METHODS.items():
        means = [
            np.mean(
                [
                    max(psnr(image, truth) for image in method(blurred, kernel))
                    for blurred, kernel, truth in scene_cases(noise)
                ]
            )
            for noise in NOISES
        ]
        print(f"  {name:65}", *(f"{mean:6.2f}" for mean in means))


def shake():
    """Real captures, so they also decide whether linear light should be the default."""
    for name, settings in (("defaults", Settings()), ("linear light", Settings(linear_light=True))):
        errors = [
            aligned_error(deblur(blurred, kernel, settings).image, scene)
            for blurred, kernel, scene in shake_cases()
        ]
        print(f"Shake captures, {name}: {np.mean(-10 * np.log10(errors)):.2f} dB (target 34.3)")


def leaves():
    truth, kernel = load(DATA / "colour" / "leaves.png"), shake_kernel(4)
    restored = deblur(
        degrade(truth, kernel, noise=0.03), kernel, Settings(boundary="periodic")
    ).image
    print(f"Leaves, periodic, noise 0.03: {psnr(restored, truth):.2f} dB (target 24.3)")


def automatic_delta():
    """Iterations until the SNR stays within 0.1 dB of converged, over those of the best fixed δ."""
    print("Automatic δ against the best of 1, 3, 10, 30, 100 (target 1.5), by noise 1e-5 to 1e-2")
    base, ratios = replace(RECOMMENDED, penalty="tv1", epsilon=0, max_iterations=120), []
    for path in sorted((DATA / "scenes").glob("*.png")):
        truth, line = load(path), []
        for noise in (1e-5, 1e-4, 1e-3, 1e-2):
            problem = Problem(
                degrade(truth, noise=noise), "gaussian:7,17", reference=truth, noise=noise
            )
            converged = (
                Run(problem, replace(base, delta=3, max_iterations=800)).result().metrics.snr
            )
            for alpha in (0, 0.5):
                auto, *fixed = (
                    _settling(Run(problem, replace(base, alpha=alpha, delta=delta)), converged)
                    for delta in ("auto", 1, 3, 10, 30, 100)
                )
                ratios.append(auto / min(fixed))
                line.append(f"{auto}/{min(fixed)}")
        print(f"  {path.stem:10}", *(f"{cell:>6}" for cell in line))
    print(
        f"  within 1.5 in {np.sum(np.array(ratios) <= 1.5)} of {len(ratios)}; "
        f"geometric mean {np.exp(np.mean(np.log(ratios))):.2f}, worst {max(ratios):.2f}"
    )


def _settling(run, converged):
    return max((m.iteration for m in run if abs(m.snr - converged) > 0.1), default=0) + 1


if __name__ == "__main__":
    scenes()
    shake()
    leaves()
    automatic_delta()
