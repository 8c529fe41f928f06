"""One exposure, restored from its DNG and from its JPEG.

python -m tests.benchmarks.raw [--penalty learned]

The JPEG is the DNG as we develop it, at quality 92, and the truth is the sharp scene developed
likewise. Every other scene is shot at night, with lamps that clip.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage, signal

from iadmm_gui.files.reading import read_picture
from solver import Settings, restore
from tests import raws
from tests.benchmarks.scoring import load, psnr
from tests.data import DATA

SIDE = 400


def exposure(scene, kernel, folder, *, night):
    """The DNG, the JPEG and the truth."""
    light, photons = 0.6 * scene**2.2, 20_000
    if night:
        bright = np.clip((scene.max(2) - 0.9) / 0.1, 0, 1)
        lamps = bright - ndimage.grey_opening(bright, 7)
        light, photons = light * (0.3 + 6 * lamps[..., None]), 4000
    blurred = signal.fftconvolve(light, kernel[..., None], "valid", axes=(0, 1))
    raw = read_picture(raws.write_dng(folder / "a.dng", raws.counts(blurred, photons)))
    levels = np.rint(255 * raw.developed(raw.pixels)).astype(np.uint8)
    Image.fromarray(levels).save(folder / "a.jpg", quality=92)
    top, left = (side // 2 for side in kernel.shape)
    sharp = light[top:, left:][: len(blurred), : blurred.shape[1]] @ raws.CROSSTALK.T
    return raw, read_picture(folder / "a.jpg"), raw.developed(np.sqrt(sharp))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--penalty", default="tv-iso")
    parser.add_argument("--scenes", type=int, default=10)
    options, rows = parser.parse_args(), []
    paths = [path for path in sorted((DATA / "camera").glob("*.png")) if "kernel" not in path.name]
    print("scene, and dB: as shot, from the JPEG, from the DNG")
    for number, path in enumerate(paths[: options.scenes]):
        scene, kernel = load(path), tifffile.imread(DATA / f"shake/kernel{number // 2 % 4 + 1}.tif")
        top, left = (max(0, side - SIDE) // 2 for side in scene.shape[:2])
        with tempfile.TemporaryDirectory() as folder:
            raw, jpeg, truth = exposure(
                scene[top:, left:][:SIDE, :SIDE], kernel, Path(folder), night=number % 2
            )
        settings = Settings(penalty=options.penalty)
        results = [
            each.developed(restore(each.measurements, kernel, settings).image)
            for each in (jpeg, raw)
        ]
        rows.append([psnr(each.clip(0, 1), truth) for each in (jpeg.pixels, *results)])
        print(f"{path.stem:14}", np.round(rows[-1], 2), flush=True)
    print(f"{'mean':14}", np.mean(rows, axis=0).round(2))


if __name__ == "__main__":
    main()
