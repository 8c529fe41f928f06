"""Speed and memory beside the peers: `python -m tests.benchmarks.speed [PART...]`."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pyfftw

from solver import PAPER, GaussianBlur, Settings, deblur, degrade
from solver.admm.problem import Problem
from solver.admm.run import Run
from solver.runtime import bands, wisdom
from tests.benchmarks.timing import each_of, medians, report
from tests.pictures import sample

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

        contenders = {name: each_of(5, warm(Run(problem, s).step)) for name, s in ours.items()}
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
        report("  TV1 / floor", t["tv1"] / t["floor"], at_most=2)
        report("  SPORCO / TV1", t["sporco"] / t["tv1"], at_least=15)
        report("  TV½ / TV1", t["half"] / t["tv1"], at_most=1.3)
        report(
            "  the faster Richardson-Lucy / TV1",
            min(t["skimage"], t["diplib"]) / t["tv1"],
            at_least=3,
        )
        report("  unknown borders / floor", t["unknown"] / t["floor"], at_most=4)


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
        at_least=15,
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
        at_most=1.3,
        detail=f"{t['round']:.2f} s",
    )


def command(image):
    """Seconds and peak bytes of `iadmm deblur`, from JPEG to JPEG."""
    code = (
        "import iadmm_gui.cli as cli; assert cli.main() == 0;"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.jpg"), Path(folder, "out.jpg")
        iio.imwrite(source, image, quality=95)
        began = time.perf_counter()
        arguments = [sys.executable, "-c", code, "deblur", source, "-o", target, "--blur", "disc:5"]
        peak = subprocess.run(arguments, check=True, capture_output=True).stdout
    return time.perf_counter() - began, 1024 * int(peak)


def large():
    """The floor is that of one channel. Reading the peak memory needs Linux."""
    image, pair = photograph(4000, 6000, "coffee.png"), floor(4000, 6000)
    command(image[:1265, :1897])
    rounds = [(pair(), *command(image), *command(image[:1265, :1897])) for _ in range(3)]
    unit, seconds, peak, tenth_seconds, tenth_peak = np.median(rounds, axis=0)
    report(
        "6000×4000 RGB, whole command / floor",
        seconds / unit,
        at_most=250,
        detail=f"{seconds:.1f} s / {unit:.3f} s",
    )
    report("  peak memory, GB", peak / 1e9, at_most=2)
    report("  time / that of a tenth of the pixels", seconds / tenth_seconds, at_most=14)
    report("  memory / that of a tenth of the pixels", peak / tenth_peak, at_most=10)


def window():
    """In a process of its own; on Linux, under Xvfb."""
    prefix = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"] if sys.platform == "linux" else []
    subprocess.run([*prefix, sys.executable, "-m", "tests.benchmarks.responsiveness"], check=True)


PARTS = {part.__name__: part for part in (iterations, convergence, awkward, large, window)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
