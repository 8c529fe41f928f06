"""Made specimens, and a microscope that records them. Its PSF shares no code with the product's."""

import numpy as np
import scipy.fft
import tifffile
from scipy import ndimage, signal

VOXEL, OFFSET = (0.25, 0.1, 0.1), 100
OPTICS = "widefield:1.3,520,1.515"
KINDS = "nuclei", "membranes", "filaments"


def pupil_psf(shape=(31, 63, 63), aperture=1.3, wavelength=0.52, index=1.515, voxel=VOXEL):
    """By the angular spectrum: each plane is the transform of the pupil, defocused."""
    frequencies = scipy.fft.fftfreq(256, voxel[1])
    squared = frequencies[:, None] ** 2 + frequencies**2
    axial = np.sqrt(((index / wavelength) ** 2 - squared).clip(0))
    pupil, planes = squared <= (aperture / wavelength) ** 2, []
    rows, columns = (np.arange(side) - side // 2 for side in shape[1:])
    for z in (np.arange(shape[0]) - shape[0] // 2) * voxel[0]:
        field = scipy.fft.ifft2(pupil * np.exp(2j * np.pi * z * axial))
        planes.append(abs(field[np.ix_(rows, columns)]) ** 2)
    return np.array(planes, "f4") / np.sum(planes, dtype="f4")


def specimen(kind, shape, rng):
    """Mottled ellipsoids, their shells, or wandering threads, at about one density."""
    extent, light = np.multiply(shape, VOXEL), np.zeros(shape, "f4")
    count = max(2, round(extent.prod() / (40 if kind == "filaments" else 90)))
    places = [
        x.astype("f4") * side for x, side in zip(np.indices(shape, sparse=True), VOXEL, strict=True)
    ]
    for _ in range(count):
        centre, brightness = extent * rng.random(3), rng.uniform(0.3, 1)
        if kind == "filaments":
            turns = ndimage.gaussian_filter1d(rng.normal(0, 9, (500, 3)), 45, axis=0)
            heading = (turns + rng.normal(size=3)) * (0.5, 1, 1)
            path = np.cumsum(0.025 * heading / np.linalg.norm(heading, axis=1)[:, None], axis=0)
            voxels = ((centre + path - path[250]) / VOXEL).round().astype(int)
            np.add.at(light, tuple(voxels[((voxels >= 0) & (voxels < shape)).all(1)].T), brightness)
        else:
            radii = rng.uniform(1, 1.9) * rng.uniform(0.8, 1.2, 3)
            offsets = ((x - c) / r for x, c, r in zip(places, centre, radii, strict=True))
            height = (np.sqrt(sum(each**2 for each in offsets)) - 1) * radii.mean()
            light[abs(height) < 0.12 if kind == "membranes" else height < 0] = brightness
    mottle = ndimage.gaussian_filter(rng.standard_normal(shape, "f4"), (1, 3, 3))
    return ndimage.gaussian_filter(light * np.exp(0.3 * mottle / mottle.std()), (0.35, 0.75, 0.75))


def recorded(kind, seed, photons=1000, shape=(32, 96, 96), psf=None):
    """A stack of 16-bit counts, and its truth. The specimen goes on beyond it on every side."""
    rng, psf = np.random.default_rng(seed), pupil_psf() if psf is None else psf
    light = specimen(kind, tuple(np.add(shape, psf.shape) - 1), rng)
    blurred = signal.fftconvolve(light, psf, "valid").clip(0)
    gain = photons / blurred.max()
    stack = rng.poisson(gain * blurred) + rng.normal(OFFSET, 2, shape)
    frame = tuple(slice(side // 2, side // 2 + n) for side, n in zip(psf.shape, shape, strict=True))
    return stack.round().astype("u2"), gain * light[frame] + OFFSET


def volume_psnr(result, truth):
    """Against the truth's range, over every voxel, with nothing fitted."""
    return float(10 * np.log10(np.ptp(truth) ** 2 / np.mean((result - truth.astype(float)) ** 2)))


def write_ome(path, values, axes="ZYX", wavelengths=(520,), mode="WideField", **options):
    """With the voxel, and an oil objective of NA 1.3."""
    sizes = {f"PhysicalSize{axis}": side for axis, side in zip("ZYX", VOXEL, strict=True)}
    channels = {"EmissionWavelength": [*wavelengths], "AcquisitionMode": [mode] * len(wavelengths)}
    metadata = {"axes": axes, **sizes, "Channel": channels}
    tifffile.imwrite(path, values, ome=True, photometric="minisblack", metadata=metadata, **options)
    lens = '<Objective ID="Objective:0" LensNA="1.3" Immersion="Oil" NominalMagnification="60"/>'
    instrument = f'<Instrument ID="Instrument:0">{lens}</Instrument><Image '
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace("<Image ", instrument, 1))
    return path
