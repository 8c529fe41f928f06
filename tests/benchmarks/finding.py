"""How well and how fast `find_blur` works: `python -m tests.benchmarks.finding [PART ...]`."""

import argparse
import time
from pathlib import Path

import numpy as np
import skimage
from PIL import Image

from solver import DiscBlur, GaussianBlur, MotionBlur, deblur, find_blur
from tests.benchmarks.camera import through_jpeg
from tests.benchmarks.scoring import aligned_error, capture, load, psnr, shake_cases
from tests.data import DATA, ROOT

SAMPLES = ROOT / "resources" / "samples"
SKIMAGE = Path(skimage.__file__).parent / "data"
NOISE = 0.005


def photographs():
    samples = [SAMPLES / f"{name}.png" for name in ("astronaut", "camera", "chelsea", "coffee")]
    return sorted((DATA / "scenes").glob("*.png")) + sorted(DATA.glob("colour/*.png")) + samples


def restored(image, blur):
    return image if blur is None else deblur(image, blur).image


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


def simulated(options):
    rng = np.random.default_rng(options.seed)
    outcomes = {}
    for path in photographs():
        for codec, encode in (("PNG", np.asarray), ("JPEG", lambda image: through_jpeg(image, 90))):
            for true in random_blurs(rng):
                blurred, truth = capture(load(path), true.kernel(), NOISE, rng)
                blurred = encode(blurred)
                found = find_blur(blurred).blur
                loss = psnr(restored(blurred, true), truth) - psnr(restored(blurred, found), truth)
                print(f"  {path.stem} {codec} {true.spec} → {name(found)}, loses {loss:.2f} dB")
                for group in (type(true).__name__, "all"):
                    outcomes.setdefault(group, []).append((loss <= 1, is_close(found, true)))
    for group, results in sorted(outcomes.items()):
        good, close = np.sum(results, axis=0)
        print(f"{group}: of {len(results)}, {good} within 1 dB and {close} with close parameters")
    print("target: 85% of all, on each count")


def shake(options):
    ratios = []
    for blurred, kernel, scene in shake_cases():
        blurs = find_blur(blurred).blur, kernel
        found, measured = (aligned_error(restored(blurred, blur), scene) for blur in blurs)
        ratios.append(found / measured)
    print("  error ratios:", *(f"{ratio:.2f}" for ratio in ratios))
    under = {limit: sum(ratio < limit for ratio in ratios) for limit in (2, 3)}
    print(f"of {len(ratios)}, {under[3]} under 3 (target 15) and {under[2]} under 2 (target 13)")


def real(options):
    for path in [*sorted(DATA.glob("real/*.jpg")), SAMPLES / "clock_motion.png"]:
        image = load(path)
        finding = find_blur(image)
        print(f"  {path.name}: {finding.message}")
        if options.pictures:
            options.pictures.mkdir(parents=True, exist_ok=True)
            pair = np.vstack([image, restored(image, finding.blur).clip(0, 1)])
            levels = np.round(pair * 255).astype(np.uint8)
            Image.fromarray(levels).save(options.pictures / f"{path.stem}.png")
    print("these have no ground truth: look at the files that --pictures writes")


def sharp(options):
    others = "brick.png coins.png grass.png ihc.png motorcycle_left.png page.png rocket.jpg"
    paths = photographs() + sorted(DATA.glob("paper/*.tiff"))
    paths += [SKIMAGE / file for file in others.split()]
    kept = 0
    for path in paths:
        image = load(path)
        blur = find_blur(image).blur
        score = np.inf if blur is None else psnr(restored(image, blur), image)
        print(f"  {path.stem}: {name(blur)}, {score:.1f} dB")
        kept += score >= 35
    print(f"of {len(paths)}, {kept} come back at 35 dB or more (target: all)")


def speed(options):
    scene = np.pad(load(SAMPLES / "astronaut.png"), ((0, 512), (0, 512), (0, 0)), "symmetric")
    blurred, _ = capture(scene, GaussianBlur(3).kernel(), NOISE, np.random.default_rng(0))
    for height, width in ((1000, 1000), (4000, 6000)):
        image = np.tile(blurred.astype(np.float32), (4, 6, 1))[:height, :width]
        calls = [time.perf_counter()]
        start = time.process_time()
        find_blur(image, progress=lambda *_, calls=calls: calls.append(time.perf_counter()))
        print(
            f"{height * width / 1e6:.0f} MP: {time.process_time() - start:.1f} s of CPU, "
            f"{calls[-1] - calls[0]:.1f} s by the clock, "
            f"at most {np.diff(calls).max():.2f} s between progress reports"
        )
    print("target: 10 s at 1 MP, and twice that at 24 MP")


def main():
    parts = {part.__name__: part for part in (simulated, shake, real, sharp, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=0, help="draws other simulated blurs")
    parser.add_argument("--pictures", type=Path, help="folder for the real photographs' results")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in options.parts or parts:
        print(f"== {part}", flush=True)
        parts[part](options)


if __name__ == "__main__":
    main()
