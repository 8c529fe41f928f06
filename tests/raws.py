"""A simulated sensor, and its DNG files."""

import numpy as np
import tifffile

BLACK, WHITE = 512, 16383
XYZ_FROM_SRGB = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)
NEUTRAL = np.array([0.5, 1, 0.65])
# A real sensor's filters overlap like this.
CROSSTALK = np.array([[0.66, 0.28, 0.06], [0.1, 0.72, 0.18], [0.03, 0.27, 0.7]])
SENSOR_FROM_SRGB = NEUTRAL[:, None] * CROSSTALK


def counts(light, photons=None, seed=0):
    """Of an RGGB sensor, from linear sRGB. Green clips at 1, having caught so many `photons`."""
    seen = light @ SENSOR_FROM_SRGB.T
    rows, columns = np.indices(seen.shape[:2])
    mosaic = seen[rows, columns, rows % 2 + columns % 2].clip(0)
    if photons:
        rng = np.random.default_rng(seed)
        mosaic = (rng.poisson(mosaic * photons) + rng.normal(0, 2, mosaic.shape)) / photons
    return np.rint(BLACK + mosaic * (WHITE - BLACK)).clip(0, WHITE).astype(np.uint16)


def write_dng(path, mosaic, *tags, preview=None, orientation=1, white_xy=None, **storage):
    """With a `preview`, the sensor's data lies under it, as in a camera's own files.

    A `mosaic` of three channels is stored as LinearRaw.
    """

    def fractions(values):
        return [part for value in np.ravel(values) for part in (round(value * 10_000), 10_000)]

    general = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model One"),
        (274, "H", 1, orientation),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50721, "2i", 9, fractions(SENSOR_FROM_SRGB @ np.linalg.inv(XYZ_FROM_SRGB))),
        (50729, "2I", 2, fractions(white_xy)) if white_xy else (50728, "2I", 3, fractions(NEUTRAL)),
        (50778, "H", 1, 21),
        *tags,
    ]
    sensor = [
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50714, "H", 1, BLACK),
        (50717, "H", 1, WHITE),
    ]
    if mosaic.ndim == 3:
        sensor = [(50714, "H", 3, [BLACK] * 3), (50717, "H", 3, [WHITE] * 3)]
    storage["photometric"] = "cfa" if mosaic.ndim == 2 else "linear_raw"
    with tifffile.TiffWriter(path) as writer:
        if preview is not None:
            writer.write(preview, subfiletype=1, subifds=1, extratags=general, metadata=None)
            general = []
        writer.write(mosaic, extratags=general + sensor, metadata=None, **storage)
    return path
