"""Speed and memory beside the peers: `python -m tests.benchmarks.speed [PART...]`."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pyfftw
from PIL import Image

from iadmm_gui.study.experiment import Experiment
from iadmm_gui.study.job import Job
from iadmm_gui.study.source import open_source
from solver import PAPER, DiscBlur, GaussianBlur, Settings, deblur, degrade
from solver.lab.tuning import Rules, tune
from solver.pipeline import Measurements, Problem, blur_map
from solver.runtime import bands, wisdom
from tests.benchmarks.camera import aligned_psnr, hand_path, rolled_photograph
from tests.benchmarks.mosaic import mosaic, shaken_mosaic
from tests.benchmarks.scoring import psnr
from tests.benchmarks.timing import each_of, medians, report
from tests.pictures import sample, save
from tests.runs import start

Image.MAX_IMAGE_PIXELS = None
BEST = ("--penalty", "learned")
KERNEL = GaussianBlur(2, 13).kernel()
ENDLESS = {"epsilon": 0, "stop_on_rise": False, "max_iterations": 10**6}


def scene(height, width, name="camera.png"):
    """A sample and its mirror images, so that every size has the same fineness of detail."""
    pixels = sample(name).astype(np.float32)
    padding = [(0, max(0, height - pixels.shape[0])), (0, max(0, width - pixels.shape[1])), (0, 0)]
    return np.pad(pixels, padding[: pixels.ndim], mode="symmetric")[:height, :width]


def photograph(height, width, name="camera.png"):
    blurred = degrade(scene(height, width, name), "disc:5", noise=0.005, boundary="unknown")
    return np.round(255 * blurred).astype(np.uint8)


def floor(height, width):
    """A bare single-precision real transform pair, measured, on all cores."""
    real = pyfftw.empty_aligned((height, width), np.float32)
    half = pyfftw.empty_aligned((height, width // 2 + 1), np.complex64)
    options = {"axes": (0, 1), "threads": bands.CORES, "flags": ["FFTW_MEASURE"]}
    forward = pyfftw.FFTW(real, half, **options)
    inverse = pyfftw.FFTW(half, real, direction="FFTW_BACKWARD", **options)
    real[:] = 0
    return each_of(5, lambda: (forward.execute(), inverse.execute()))


def warm(work):
    """Repeat work until the plans that it deserves have been measured."""
    deadline = time.perf_counter() + 3 * wisdom.WORTHWHILE_SECONDS
    while time.perf_counter() < deadline:
        work()
    wisdom.wait()
    work()
    return work


def iterations():
    from tests.benchmarks import peers

    for side in (1024, 2048):
        truth = scene(side, side)
        blurred = degrade(truth, KERNEL, noise=0.005).astype(np.float32)
        problem, kernel = (
            Problem(blurred, KERNEL, reference=truth, noise=0.005),
            KERNEL.astype(np.float32),
        )
        paper = replace(PAPER, sigma=2e-4, delta=10.0, **ENDLESS)
        ours = {"tv1": replace(paper, penalty="tv1"), "half": paper, "unknown": Settings(**ENDLESS)}
        sporco = peers.sporco(blurred, kernel, 2e-4, MaxMainIter=1, RelStopTol=0.0)

        def extra(method, blurred=blurred, kernel=kernel):
            """Three more iterations, so that set-up does not count against the peer."""
            times = medians(
                {count: lambda count=count: method(blurred, kernel, count) for count in (1, 4)}, 1
            )
            return (times[4] - times[1]) / 3

        contenders = {name: each_of(5, warm(start(problem, s).step)) for name, s in ours.items()}
        contenders |= {
            "floor": floor(side, side),
            "sporco": sporco.solve,
            "skimage": lambda: extra(peers.skimage_richardson_lucy),
            "diplib": lambda: extra(peers.diplib_richardson_lucy),
        }
        t = medians(contenders, 15 if side == 1024 else 7)
        print(
            f"{side}², ms an iteration:",
            ", ".join(f"{name} {1000 * s:.1f}" for name, s in t.items()),
        )
        report("  TV1 / floor", t["tv1"] / t["floor"])
        report("  SPORCO / TV1", t["sporco"] / t["tv1"])
        report("  TV½ / TV1", t["half"] / t["tv1"])
        report(
            "  the faster Richardson-Lucy / TV1",
            min(t["skimage"], t["diplib"]) / t["tv1"],
        )
        report("  unknown borders / floor", t["unknown"] / t["floor"])


def convergence():
    from tests.benchmarks import peers

    truth = scene(1024, 1024)
    blurred = degrade(truth, KERNEL, noise=0.005).astype(np.float32)
    settings = Settings(boundary="periodic")
    best = deblur(
        blurred, KERNEL, replace(settings, epsilon=0, max_iterations=400), reference=truth
    )
    goal, spread = best.metrics.snr - 0.1, np.sum((truth - truth.mean()) ** 2)
    wisdom.wait()

    count = next(m.iteration for m in best.history if m.snr >= goal)
    shifted, reached = np.roll(truth, (-6, -6), (0, 1)), []

    def watch(solver):
        if 10 * np.log10(spread / np.sum((solver.X - shifted) ** 2)) >= goal:
            reached.append(solver.k + 1)
        return bool(reached)

    kernel = KERNEL.astype(np.float32)
    peers.sporco(blurred, kernel, best.sigma, Callback=watch).solve()
    t = medians(
        {
            "ours": lambda: deblur(blurred, KERNEL, replace(settings, max_iterations=count)),
            "sporco": lambda: peers.sporco(
                blurred, kernel, best.sigma, MaxMainIter=reached[0]
            ).solve(),
        },
        5,
    )
    detail = f"{t['sporco']:.2f} s, {reached[0]} iterations / {t['ours']:.3f} s, {count}"
    report(
        "To 0.1 dB of converged, with set-up: SPORCO / ours",
        t["sporco"] / t["ours"],
        detail=detail,
    )


def awkward():
    images = {"awkward": photograph(1021, 1031), "round": photograph(1024, 1024)}
    t = medians(
        {name: warm(lambda image=image: deblur(image, "disc:5")) for name, image in images.items()},
        7,
    )
    report(
        "Restore 1021×1031 / 1024²",
        t["awkward"] / t["round"],
        detail=f"{t['round']:.2f} s",
    )


def command(image, *flags, quality=95):
    """Seconds, peak bytes and result of `iadmm deblur`, from JPEG to JPEG."""
    code = (
        "import iadmm_gui.cli as cli; assert cli.main() == 0;"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.jpg"), Path(folder, "out.jpg")
        iio.imwrite(source, image, quality=quality)
        began = time.perf_counter()
        arguments = [sys.executable, "-c", code, "deblur", source, "-o", target, *flags]
        peak = subprocess.run(arguments, check=True, capture_output=True).stdout
        return time.perf_counter() - began, 1024 * int(peak), np.asarray(Image.open(target))


def phone():
    """One click on 12 megapixels with detail in every pixel. It needs the third-party images."""
    blurred, sharp = shaken_mosaic()
    command(np.uint8(255 * blurred[:900, :900]), "--blur", "auto", *BEST)  # fills the caches
    _one_click(blurred, sharp, {"Quick": (), "Best": BEST})


def varying_phone():
    scene = mosaic(3064, 4064)
    _one_click(*rolled_photograph(scene, hand_path(0, 24)), {"rolled, Best": BEST})
    scene = scene[:3000, :4000]
    shot = degrade(scene**2.2, "tilt:2,9", noise=0.001, boundary="unknown").clip(0, 1) ** (1 / 2.2)
    _one_click(shot, scene, {"depth, Best": (*BEST, "--blur", "auto:depth")})


def _one_click(shot, truth, qualities):
    image, pair = np.round(255 * shot).astype(np.uint8), floor(*truth.shape[:2])
    for title, flags in qualities.items():
        before = pair()
        seconds, peak, result = command(image, "--blur", "auto", *flags, quality=92)
        unit = (before + pair()) / 2
        scores = " → ".join(f"{_aligned(each, truth):.2f}" for each in (shot, result / 255))
        detail = f"{seconds:.1f} s / {unit:.3f} s, {peak / 1e9:.2f} GB, {scores} dB"
        report(f"12 MP, {title}, whole command / floor", seconds / unit, detail)


def _aligned(image, truth):
    """On a band across the middle, which is quicker to line up."""
    return aligned_psnr(image[1100:1900], truth[1100:1900])


def large():
    """With a small blur that is given. Reading the peak memory needs Linux."""
    for height, width, blur in (
        (3000, 4000, "disc:5"),
        (8200, 12200, "disc:5"),
        (4000, 6000, "roll:16"),
        (4000, 6000, "depth"),
    ):
        image = np.tile(photograph(1000, 1000, "coffee.png"), (9, 13, 1))[:height, :width]
        seconds, peak, _ = command(image, "--blur", blur, *BEST)
        megapixels, detail = height * width / 1e6, f"{seconds:.0f} s, {peak / 1e9:.2f} GB"
        report(f"{megapixels:.0f} MP, {blur}, Best: s a megapixel", seconds / megapixels, detail)


def mapping():
    for height, width in ((99, 99), (700, 1000), (3000, 4000), (6100, 8200)):
        image = np.tile(photograph(1000, 1000, "coffee.png"), (7, 9, 1))[:height, :width]
        picture = Measurements(image)
        first, own = (
            each_of(1, work)()
            for work in (partial(picture.overlays, None), partial(blur_map, picture))
        )
        if height > 99:  # the first loads the network
            detail = f"after {first:.1f} s for bars, stamps and specks"
            report(f"The blur map of {height * width / 1e6:.1f} MP, s", own, detail)


def whole_job():
    """A known kernel, beside scikit-image's Richardson-Lucy at its best count for the picture."""
    from tests.benchmarks import peers

    truth, kernel = scene(1500, 2000, "coffee.png"), DiscBlur(5).kernel().astype(np.float32)
    blurred = photograph(1500, 2000, "coffee.png").astype(np.float32) / 255

    def richardson_lucy(count):
        planes = np.moveaxis(blurred, 2, 0)
        return np.dstack(
            [peers.padded(peers.skimage_richardson_lucy, p, kernel, count) for p in planes]
        )

    methods = {f"Richardson-Lucy, {n}": partial(richardson_lucy, n) for n in (10, 30, 60)}
    for penalty in ("tv-iso", "learned"):
        methods[penalty] = warm(
            lambda p=penalty: deblur(blurred, kernel, Settings(penalty=p)).image
        )
    for name, method in methods.items():
        began = time.perf_counter()
        image = method()
        report(
            f"2000×1500 RGB, {name}: s", time.perf_counter() - began, f"{psnr(image, truth):.2f} dB"
        )


def learned():
    for name, side in (("camera.png", 512), ("camera.png", 1024), ("coffee.png", 1024)):
        image = photograph(side, side, name)
        t = medians(
            {
                p: warm(partial(deblur, image, "disc:5", Settings(penalty=p)))
                for p in ("tv-iso", "learned")
            },
            3,
        )
        report(
            f"{name} at {side}²: learned / TV", t["learned"] / t["tv-iso"], f"{t['learned']:.2f} s"
        )


def tuning():
    """At 256², for a convex problem and for the paper's."""
    with tempfile.TemporaryDirectory() as folder:
        source = open_source(save(Path(folder, "scene.png"), sample(side=256)))
    paper, rules = Experiment(), Rules(("admm", "iadmm"), budgets=())
    convex = replace(paper, blur=GaussianBlur(2, 13), noise=0.01)
    studies = {"TV1": convex.with_settings(penalty="tv1", sigma=5e-4), "TV½": paper}
    jobs = {
        k: partial(
            tune,
            Job(source, each).evaluator(lambda: None),
            each.current.settings,
            rules,
            lambda *_: None,
        )
        for k, each in studies.items()
    }
    t = medians(jobs | {"floor": floor(256, 256)}, 3)
    for name in studies:
        report(f"Tuning ADMM and IADMM, {name} / floor", t[name] / t["floor"], f"{t[name]:.1f} s")


def window():
    """In a process of its own; on Linux, under Xvfb."""
    prefix = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"] if sys.platform == "linux" else []
    subprocess.run([*prefix, sys.executable, "-m", "tests.benchmarks.responsiveness"], check=True)


PARTS = {
    part.__name__: part
    for part in (
        iterations,
        convergence,
        awkward,
        whole_job,
        learned,
        tuning,
        large,
        mapping,
        phone,
        varying_phone,
        window,
    )
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
