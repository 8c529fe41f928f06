"""How well and how fast `find_blur` works: `python -m tests.benchmarks.finding [PART ...]`."""

import argparse
import multiprocessing
import time
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import fft

from solver import DiscBlur, GaussianBlur, MotionBlur, Settings, deblur, find_blur
from solver.blur.kernels import similarity
from solver.runtime import bands
from solver.simulation import random_trail
from tests.benchmarks.camera import aligned_psnr, photograph, through_jpeg
from tests.benchmarks.scoring import (
    aligned_error,
    capture,
    kernel_file,
    load,
    psnr,
    shake_cases,
)
from tests.data import DATA, ROOT

SAMPLES = ROOT / "resources" / "samples"
NOISE = 0.005
PRIORS = ("tv-iso", "learned")
PHONES = (("natural_02", 1, 4), ("people_01", 3, 4), ("manmade_01", 2, 3))


def each_on_a_core(function, cases):
    """Quicker than giving every picture all the cores in turn."""
    context = multiprocessing.get_context("spawn")
    with context.Pool(bands.CORES, bands.keep_to_one_core) as pool:
        return pool.starmap(function, cases, chunksize=1)


def restored(image, blur):
    return image if blur is None else deblur(image, blur).image


def one_click(image, finding, penalty="tv-iso"):
    if finding.blur is None:
        return image
    return deblur(image, finding.blur, finding.applied_to(Settings(penalty=penalty))).image


def name(blur):
    return "none" if blur is None else blur.spec


def random_blurs(rng):
    return [
        GaussianBlur(round(rng.uniform(1.5, 5), 2)),
        DiscBlur(round(rng.uniform(3, 25), 1)),
        MotionBlur(round(rng.uniform(8, 40), 1), round(rng.uniform(0, 180))),
    ]


def is_close(found, true):
    """Widths within 10%, radii and lengths within 5%, and angles within 3°."""
    if type(found) is not type(true):
        return False
    if isinstance(true, GaussianBlur):
        return abs(found.width / true.width - 1) <= 0.1
    if isinstance(true, DiscBlur):
        return abs(found.radius / true.radius - 1) <= 0.05
    turn = (found.angle - true.angle + 90) % 180 - 90
    return abs(found.length / true.length - 1) <= 0.05 and abs(turn) <= 3


def _against_the_true_shape(title, blurred, truth, true):
    found = find_blur(blurred).blur
    loss = psnr(restored(blurred, true), truth) - psnr(restored(blurred, found), truth)
    print(f"  {title} {true.spec} → {name(found)}, loses {loss:.2f} dB", flush=True)
    return loss <= 1, is_close(found, true)


def simulated(options):
    samples = [SAMPLES / f"{name}.png" for name in ("astronaut", "camera", "chelsea", "coffee")]
    paths = sorted((DATA / "scenes").glob("*.png")) + sorted(DATA.glob("colour/*.png")) + samples
    rng, cases = np.random.default_rng(options.seed), []
    for path in paths:
        for codec, encode in (("PNG", np.asarray), ("JPEG", partial(through_jpeg, quality=90))):
            for true in random_blurs(rng):
                blurred, truth = capture(load(path), true.kernel(), NOISE, rng)
                cases.append((f"{path.stem} {codec}", encode(blurred), truth, true))
    good, close = np.sum(each_on_a_core(_against_the_true_shape, cases), axis=0)
    print(f"of {len(cases)}, {good} within 1 dB and {close} with close parameters")


def _error_ratio(blurred, kernel, scene):
    blurs = find_blur(blurred).blur, kernel
    found, measured = (aligned_error(restored(blurred, blur), scene) for blur in blurs)
    return found / measured


def shake(options):
    ratios = np.array(each_on_a_core(_error_ratio, shake_cases()))
    print("  error ratios:", *(f"{ratio:.2f}" for ratio in ratios))
    print(f"of {len(ratios)}, {np.sum(ratios < 3)} under 3 and {np.sum(ratios < 2)} under 2")


def _one_click(title, blurred, _, truth):
    """The PSNR before, with TV and with the learned prior, at the size of the truth."""
    finding = find_blur(blurred)
    images = [blurred, *(one_click(blurred.astype(np.float32), finding, p) for p in PRIORS)]
    scores = [aligned_psnr(_resized(image, truth.shape), truth) for image in images]
    figures = (f"{score:6.2f}" for score in scores)
    print(f"  {title:18}", *figures, finding.verdict, finding.confidence, flush=True)
    return scores


def _resized(image, shape):
    if image.shape[:2] == shape[:2]:
        return image
    planes = np.moveaxis(np.atleast_3d(image).clip(0, 1).astype("f4"), 2, 0)
    return np.dstack([Image.fromarray(p).resize(shape[1::-1], Image.LANCZOS) for p in planes])


def phone_photograph(scene, number, zoom):
    """A scene and a shake on a sensor `zoom` times as fine, with the truth at the scene's size."""
    sharp = load(DATA / "camera" / f"{scene}.png")
    kernel = kernel_file(DATA / "camera" / f"kernel{number}.png")
    side = len(kernel) * zoom + 1 - zoom % 2
    wide = np.asarray(Image.fromarray(kernel.astype("f4")).resize((side, side), Image.BILINEAR))
    enlarged = _resized(sharp, tuple(zoom * n for n in sharp.shape[:2])).clip(0, 1)
    blurred, truth = photograph(enlarged, wide / wide.sum())
    return blurred, _resized(truth, tuple(each // zoom for each in truth.shape[:2]))


def phones(options):
    cases = []
    for scene, number, zoom in PHONES:
        for factor in (zoom, 1):
            blurred, truth = phone_photograph(scene, number, factor)
            cases.append((f"{scene} ×{factor}", through_jpeg(blurred), None, truth))
    each_on_a_core(_one_click, cases)


def _before_and_after(path, folder):
    image = load(path).astype(np.float32)
    finding = find_blur(image)
    print(
        f"  {path.name:22} {finding.verdict} {finding.confidence} {name(finding.blur)}", flush=True
    )
    if folder:
        pair = np.hstack([image, *(one_click(image, finding, p).clip(0, 1) for p in PRIORS)])
        Image.fromarray(np.round(pair * 255).astype(np.uint8)).save(folder / f"{path.stem}.png")
    return finding.blur is None


def real(options):
    """These have no ground truth: look at the files that --pictures writes."""
    if options.pictures:
        options.pictures.mkdir(parents=True, exist_ok=True)
    pairs = [path for path in sorted(DATA.glob("pairs/*")) if "_" not in path.stem]
    others = [*sorted(DATA.glob("real/*.jpg")), SAMPLES / "clock_motion.png"]
    for title, paths in (("wild", sorted(DATA.glob("wild/*.jpg"))), ("other", pairs + others)):
        missed = each_on_a_core(_before_and_after, [(path, options.pictures) for path in paths])
        print(f"{title}: no blur found in {sum(missed)} of {len(paths)}")


def _comes_back(path):
    image = load(path)
    image = image[..., :3] if image.ndim == 3 else image
    finding = find_blur(image)
    score = np.inf if finding.blur is None else psnr(one_click(image, finding), image)
    print(
        f"  {path.stem[:22]:22} {finding.verdict} {name(finding.blur)} {score:.1f} dB", flush=True
    )
    return score >= 35


def sharp(options):
    """None of these was trained on."""
    paths = [*DATA.glob("camera/*_0?.png"), *DATA.glob("colour/*.png"), *DATA.glob("scenes/*.png")]
    kept = each_on_a_core(_comes_back, [(path,) for path in paths])
    print(f"of {len(paths)}, {sum(kept)} come back at 35 dB or more")


def speed(options):
    """One shake on a portrait and its mirror images, so that every size has the same detail."""
    rng, portrait = np.random.default_rng(0), load(SAMPLES / "astronaut.png").astype(np.float32)
    trail = random_trail(25, rng)
    for height, width in ((99, 99), (330, 360), (1024, 1024), (4000, 6000), (6100, 8200)):
        scene = np.pad(portrait, ((0, height), (0, width), (0, 0)), "symmetric")[:height, :width]
        image = capture(scene, trail, NOISE, rng)[0].astype(np.float32)
        if height < 100:
            find_blur(image)  # loads the compiled kernels
            continue
        calls = [time.perf_counter()]
        start = time.process_time()
        guesses = []

        def note(_, kernel, calls=calls, guesses=guesses):
            calls.append(time.perf_counter())
            guesses += [calls[-1]] * (kernel is not None)

        found = find_blur(image, progress=note).blur
        print(
            f"{height * width / 1e6:.1f} MP: {time.process_time() - start:.1f} s of CPU, "
            f"{calls[-1] - calls[0]:.1f} s by the clock, "
            f"a first guess at {guesses[0] - calls[0]:.1f} s, "
            f"at most {np.diff(calls).max():.2f} s between progress reports, "
            f"similarity to the true kernel {similarity(found.kernel(), trail):.2f}"
        )


def night(options):
    """Processor time on real night photographs of half a megapixel, in SciPy's FFT pairs."""
    images = [load(path).astype(np.float32) for path in sorted(DATA.glob("realblur/scene*"))]
    bands.keep_to_one_core()
    find_blur(images[0])  # loads the compiled kernels
    pairs = []
    for image in images:
        start, grey = time.process_time(), image.mean(axis=2)
        for _ in range(20):
            fft.irfft2(fft.rfft2(grey), grey.shape)
        between = time.process_time()
        find_blur(image)
        pairs.append(20 * (time.process_time() - between) / (between - start))
    print(*np.round(pairs), f"median {np.median(pairs):.0f}")


def main():
    everything = simulated, shake, phones, real, sharp, speed, night
    parts = {part.__name__: part for part in everything}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=0, help="draws other blurs and pictures")
    parser.add_argument("--pictures", type=Path, help="folder for the real photographs' results")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in options.parts or parts:
        print(f"== {part}", flush=True)
        parts[part](options)


if __name__ == "__main__":
    main()
