"""Restoration quality with default settings: `python -m tests.benchmarks.quality [PART ...]`."""

import sys
import time
from dataclasses import replace

import numpy as np

from solver import (
    RECOMMENDED,
    BlurOperator,
    DiscBlur,
    GaussianBlur,
    Settings,
    deblur,
    degrade,
    iterate,
)
from solver.pipeline import BUILT_IN, Problem
from solver.simulation import random_trail
from tests.benchmarks import peers
from tests.benchmarks.camera import (
    aligned_psnr,
    hand_path,
    photograph,
    rolled_kernels,
    rolled_photograph,
    through_jpeg,
)
from tests.benchmarks.mosaic import mosaic
from tests.benchmarks.scoring import (
    aligned_error,
    camera_cases,
    kohler_cases,
    load,
    psnr,
    scene_cases,
    shake_cases,
    shake_kernel,
)
from tests.data import DATA
from tests.runs import start

LEARNED = Settings(penalty="learned")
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
    "IADMM Deblur, learned": lambda blurred, kernel: [deblur(blurred, kernel, LEARNED).image],
}


def scenes():
    print(f"Scenes: mean PSNR in dB at noise {NOISES}")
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
    errors = [
        aligned_error(deblur(blurred, kernel).image, scene)
        for blurred, kernel, scene in shake_cases()
    ]
    print(f"Shake captures: {np.mean(-10 * np.log10(errors)):.2f} dB")


def _photographs(title, cases, peer_gamma):
    """Richardson-Lucy in linear light gets its best count for each picture."""
    print(f"{title}: input, Richardson-Lucy at γ = {peer_gamma}, plain data term, defaults")
    rows = {}
    for name, blurred, kernel, truth in cases:
        methods = (
            [blurred],
            peers.linear_richardson_lucy(blurred, kernel, peer_gamma, (20, 50, 100)),
            [deblur(blurred, kernel, Settings(data_term="plain")).image],
            [deblur(blurred, kernel).image],
        )
        rows[name] = [max(aligned_psnr(image, truth) for image in each) for each in methods]
        print(f"  {name:14}", *(f"{score:6.2f}" for score in rows[name]), flush=True)
    groups = {"mean": rows.values(), "night": [rows[n] for n in rows if n.startswith("saturated")]}
    for name, group in groups.items():
        if group:
            print(f"  {name:14}", *(f"{score:6.2f}" for score in np.mean(list(group), axis=0)))


def camera():
    _photographs("A simulated camera, true kernels", camera_cases(), 2.0)


def kohler():
    _photographs("Köhler's shakes, PMP's kernels", kohler_cases(), 1.0)


def roll_cases():
    """Eight scenes through a camera that rolls: (name, JPEG, true blur, truth)."""
    names = [f"{kind}_0{n}" for n in (1, 2) for kind in ("manmade", "natural", "people", "text")]
    for seed, name in enumerate(names):
        scene, path = load(DATA / "camera" / f"{name}.png")[..., :3], hand_path(seed)
        blurred, truth = rolled_photograph(scene, path, seed=seed)
        yield (
            name,
            through_jpeg(blurred),
            BlurOperator.grid(rolled_kernels(scene.shape, path)),
            truth,
        )


def roll():
    print("A camera that rolls, true kernels on a 5×7 grid: input, TV, learned")
    rows = []
    for name, blurred, blur, truth in roll_cases():
        images = [blurred, *(deblur(blurred, blur, s).image for s in (Settings(), LEARNED))]
        rows.append([aligned_psnr(image, truth, border=30) for image in images])
        print(f"  {name:14}", *(f"{score:6.2f}" for score in rows[-1]), flush=True)
    print(f"  {'mean':14}", *(f"{score:6.2f}" for score in np.mean(rows, axis=0)))


def leaves():
    truth, kernel = load(DATA / "colour" / "leaves.png"), shake_kernel(4)
    blurred = degrade(truth, kernel, noise=0.03)
    for penalty in ("tv-iso", "learned"):
        restored = deblur(blurred, kernel, Settings(penalty=penalty, boundary="periodic")).image
        print(f"Leaves, periodic, noise 0.03, {penalty}: {psnr(restored, truth):.2f} dB")


def _mean_psnr(cases, settings):
    return np.mean([psnr(deblur(blurred, k, settings).image, truth) for blurred, k, truth in cases])


def colour():
    cases = list(scene_cases(0.01, sorted((DATA / "colour").glob("*.png"))))
    compressed = [(through_jpeg(blurred, 75), *rest) for blurred, *rest in cases]
    for title, each in (("Colour, noise 0.01", cases), ("The same as JPEG 75", compressed)):
        quick, best = _mean_psnr(each, Settings()), _mean_psnr(each, LEARNED)
        print(f"{title}: TV {quick:.2f}, learned {best:.2f}")


def learned_inertia():
    for alpha in (0, 0.5):
        results = [
            (deblur(blurred, kernel, replace(LEARNED, alpha=alpha)), truth)
            for blurred, kernel, truth in scene_cases(0.01)
        ]
        score, count = np.mean([(psnr(r.image, t), len(r.history)) for r, t in results], axis=0)
        print(f"Scenes, noise 0.01, learned, α = {alpha}: {score:.2f} dB in {count:.0f} iterations")


def shortcuts():
    """Three megapixels of unrepeated detail, through the simulated camera and JPEG 92."""
    scene, rng = mosaic(1512, 2016), np.random.default_rng(0)
    kernels = {f"trail {length}": random_trail(length, rng) for length in (25, 90)}
    kernels |= {blur.spec: blur.kernel() for blur in (DiscBlur(4), DiscBlur(20), GaussianBlur(6))}
    print("Shortcuts: PSNR with and without, and the ratio of their times")
    for name, kernel in kernels.items():
        blurred, truth = photograph(scene, kernel)
        blurred, scores, times = through_jpeg(blurred).astype(np.float32), [], []
        for is_on in (True, False):
            began = time.perf_counter()
            image = deblur(blurred, kernel, Settings(shortcuts=is_on)).image
            times.append(time.perf_counter() - began)
            scores.append(psnr(image, truth))
        print(
            f"  {name:12} {scores[0]:6.2f} {scores[1]:6.2f} {times[0] / times[1]:5.2f}", flush=True
        )


def automatic_delta():
    """Iterations until the SNR stays within 0.1 dB of converged, over those of the best fixed δ."""
    print("Automatic δ against the best of 1, 3, 10, 30, 100, by noise 1e-5 to 1e-2")
    base, ratios = replace(RECOMMENDED, penalty="tv1", epsilon=0, max_iterations=120), []
    for path in sorted((DATA / "scenes").glob("*.png")):
        truth, line = load(path), []
        for noise in (1e-5, 1e-4, 1e-3, 1e-2):
            problem = Problem(
                degrade(truth, noise=noise), "gaussian:7,17", reference=truth, noise=noise
            )
            converged = (
                start(problem, replace(base, delta=3, max_iterations=800)).result().metrics.snr
            )
            for alpha in (0, 0.5):
                auto, *fixed = (
                    _settling(start(problem, replace(base, alpha=alpha, delta=delta)), converged)
                    for delta in ("auto", 1, 3, 10, 30, 100)
                )
                ratios.append(auto / min(fixed))
                line.append(f"{auto}/{min(fixed)}")
        print(f"  {path.stem:10}", *(f"{cell:>6}" for cell in line))
    print(
        f"  within 1.5 in {np.sum(np.array(ratios) <= 1.5)} of {len(ratios)}; "
        f"geometric mean {np.exp(np.mean(np.log(ratios))):.2f}, worst {max(ratios):.2f}"
    )


def rivals():
    """Whether another variant of the loop would restore photographs sooner. Each is cut to 400²."""
    cases, counts = [*camera_cases(), *kohler_cases()], (5, 10, 20)
    for name in ("admm", "iadmm", "full", "relaxed"):
        settings, scores = BUILT_IN[name].settings(Settings(epsilon=0, max_iterations=20)), []
        for _, blurred, kernel, truth in cases:
            middle = tuple(
                slice(max(side // 2 - 200, 0), side // 2 + 200) for side in truth.shape[:2]
            )
            run = iterate(blurred[middle], kernel, settings)
            images = [each.image for each in run if each.metrics.iteration in counts]
            scores.append([aligned_psnr(image, truth[middle]) for image in images])
        print(f"{name}: PSNR after {counts} iterations", np.mean(scores, axis=0).round(2))


def _settling(run, converged):
    return max((m.iteration for m in run if abs(m.snr - converged) > 0.1), default=0) + 1


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            scenes,
            shake,
            camera,
            kohler,
            roll,
            leaves,
            colour,
            learned_inertia,
            shortcuts,
            automatic_delta,
            rivals,
        )
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
