"""Volumes: quality and speed beside Richardson-Lucy, and a large stack's memory.

python -m tests.benchmarks.volumes [quality] [speed] [large]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.fft
import tifffile

from solver import deblur_volume
from solver.basics import CORES
from solver.volume import VolumeRun, grid, plan_volume
from tests.benchmarks.timing import each_of, medians, report
from tests.specimens import KINDS, OFFSET, OPTICS, VOXEL, pupil_psf, recorded, volume_psnr

PSF, _MOST = pupil_psf(), 300


def richardson_lucy(stack):
    """Its iterates, with the true PSF and offset, and a margin that it estimates."""
    shape = [
        scipy.fft.next_fast_len(a + b - 1, True)
        for a, b in zip(stack.shape, PSF.shape, strict=True)
    ]
    frame, transfer = tuple(map(slice, stack.shape)), grid.transfer_of(PSF, shape)
    mirrored, ratio = transfer.conj(), np.zeros(shape, "f4")

    def through(values, spectrum):
        return grid.inverse(grid.forward(values) * spectrum, shape)

    ratio[frame] = 1
    gathered = 1 / through(ratio, mirrored).clip(1e-4)
    light = np.full(shape, stack.mean() - OFFSET, "f4")
    while True:
        ratio[frame] = stack / (through(light, transfer)[frame] + OFFSET)
        light *= through(ratio, mirrored).clip(0) * gathered
        yield light[frame] + OFFSET


def best_of(iterates, truth):
    """The best PSNR, its iteration, and the time taken to it. It gives up once clearly past it."""
    best, spent = (-np.inf, 0, 0.0), 0.0
    for count in range(1, _MOST + 1):
        began = time.perf_counter()
        iterate = next(iterates)
        spent += time.perf_counter() - began
        best = max(best, (score := volume_psnr(iterate, truth), count, spent))
        if score < best[0] - 0.05:
            break
    return best


def time_to_reach(goal, stack, truth):
    """With the measuring and the set-up."""
    history = deblur_volume(stack, PSF, voxel=VOXEL, reference=truth).history
    error = np.ptp(truth) * np.sqrt(truth.size) * 10 ** (-goal / 20)
    if (count := next((x.iteration for x in history if x.error <= error), None)) is None:
        return np.inf
    began = time.perf_counter()
    deblur_volume(stack, PSF, voxel=VOXEL, max_iterations=count)
    return time.perf_counter() - began


def quality():
    leads = []
    for seed, (kind, photons) in enumerate(((k, p) for k in KINDS for p in (300, 2000)), 100):
        stack, truth = recorded(kind, seed, photons)
        rival, count, seconds = best_of(richardson_lucy(stack), truth)
        ours, stated = (
            volume_psnr(deblur_volume(stack, each, voxel=VOXEL).image, truth)
            for each in (PSF, OPTICS)
        )
        leads.append(ours - rival)
        share = time_to_reach(rival, stack, truth) / seconds
        detail = (
            f"against {rival:.2f} at {count}, in {share:.2f} of its time; by optics {stated:.2f}"
        )
        report(f"{kind} at {photons} photons, dB", ours, detail)
    report("mean lead, dB", np.mean(leads), f"least {min(leads):.2f}")


def libraries(stack):
    """Each one that is installed, as a function of the number of iterations."""
    from skimage import restoration

    light = (stack.astype("f4") - OFFSET).clip(0)
    yield "scikit-image", lambda n: restoration.richardson_lucy(light, PSF, n, clip=False)
    try:
        from RedLionfishDeconv import doRLDeconvolutionFromNpArrays
    except ImportError:
        return
    yield "RedLionfish", lambda n: doRLDeconvolutionFromNpArrays(light, PSF, niter=n, method="cpu")


def speed():
    for kind in KINDS:
        stack, truth = recorded(kind, 200)
        for name, run in libraries(stack):
            tried = []
            for count in (1, 2, 4, 8, 16, 32, 64, 128, 256):
                began = time.perf_counter()
                result, seconds = run(count) + OFFSET, time.perf_counter() - began
                tried.append((volume_psnr(result, truth), count, seconds))
                if tried[-1] < max(tried):
                    break
            score, count, seconds = max(tried)
            share = time_to_reach(score, stack, truth) / seconds
            report(
                f"{kind}: time to {name}'s best, over its own", share, f"{score:.2f} dB at {count}"
            )
    run = VolumeRun(stack, plan := plan_volume(stack, PSF, voxel=VOXEL))
    values = np.ones(shape := grid.grid_for(stack.shape, plan.margin), "f4")
    pair = each_of(3, lambda: grid.inverse(grid.forward(values), shape))
    times = medians({"iteration": each_of(3, run.step), "pair": pair}, 7)
    report(
        f"an iteration over its two FFT pairs, on {CORES} cores",
        times["iteration"] / times["pair"] / 2,
    )


def large():
    import resource

    block = recorded("membranes", 300, shape=(64, 128, 128))[0]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("stack.tif", "psf.tif", "restored.tif")]
        tifffile.imwrite(paths[0], np.pad(block, [(0, 0), (0, 896), (0, 896)], "symmetric"))
        tifffile.imwrite(paths[1], PSF)
        flags = "--volume", "--voxel", ",".join(map(str, VOXEL)), "--blur", f"file:{paths[1]}"
        began = time.perf_counter()
        command = sys.executable, "-m", "iadmm_gui.cli", "deblur", paths[0], "-o", paths[2]
        subprocess.run([*command, *flags], check=True)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
        report("64×1024×1024: peak memory, GB", peak, f"{time.perf_counter() - began:.0f} s")
        # The stack repeats every 256 pixels, and its blocks do not.
        restored = tifffile.imread(paths[2])[:, 128:896, 128:896].astype("f4")
    apart = 100 * abs(restored[:, 256:, 256:] - restored[:, :-256, :-256]) / np.ptp(restored)
    detail = f"root mean square {np.sqrt(np.mean(apart**2)):.2f}"
    report("largest difference between its repeats, % of the range", apart.max(), detail)


if __name__ == "__main__":
    for each in sys.argv[1:] or ["quality", "speed", "large"]:
        {"quality": quality, "speed": speed, "large": large}[each]()
