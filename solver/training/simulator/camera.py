"""From the light on a sensor to the values in a file: noise, tone curve and processing."""

import io
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from solver.arrays import Array
from solver.training.simulator.sampling import Rng, log_uniform, softened

_MILD_SHARPENING = 0.7


@dataclass(frozen=True)
class Camera:
    """The defaults are an ideal linear camera.

    Attributes:
        crosstalk: How far the sensor's colours are mixed towards grey, where they saturate.
        photons, read_noise: Photons at white, and the deviation of the light in the dark.
        noise_width: Demosaicing correlates the noise over this many pixels.
        shoulder, gamma, toe, s_curve, black: The tone curve's parts, in order.
        luma_denoising, chroma_denoising: A strength, and a width in pixels.
        sharpening, sharpening_width: The unsharp mask.
        added_noise: White noise in the file's values, as laboratory experiments add it.
        levels: What the values are rounded to, or 0 to leave them.
        jpeg_quality: Or 0 for a lossless file.
    """

    crosstalk: float = 0
    photons: float = np.inf
    read_noise: float = 0
    noise_width: float = 0
    shoulder: float = 0
    gamma: float = 1
    toe: float = 0
    s_curve: float = 0
    black: float = 0
    luma_denoising: float = 0
    chroma_denoising: float = 0
    sharpening: float = 0
    sharpening_width: float = 1
    added_noise: float = 0
    levels: int = 255
    jpeg_quality: int = 0

    def light_of(self, scene: Array) -> Array:
        """The light that this camera would show about as these display values."""
        light = scene**self.gamma
        return light * (1 - self.shoulder) / (1 - self.shoulder * light)

    def truth(self, light: Array) -> Array:
        """What a restoration aims for. Mild sharpening is part of the look, but halos are not."""
        is_mild = self.sharpening < _MILD_SHARPENING
        return replace(self, sharpening=self.sharpening * is_mild).noiseless(light)

    def noiseless(self, light: Array) -> Array:
        return self._sharpened(self._toned(self._mixed(light, self.crosstalk)))

    def noisy(self, light: Array, rng: Rng) -> Array:
        """Before rounding and compression."""
        sensed = self._mixed(light, self.crosstalk).clip(0)
        noise = rng.standard_normal(light.shape, np.float32)
        if self.noise_width:
            noise = softened(self._mixed(noise, 0.3), self.noise_width)
            noise /= noise.std() ** 0.7
        sensed += noise * np.sqrt(sensed / self.photons + self.read_noise**2)
        values = self._sharpened(self._denoised(self._toned(sensed)))
        if self.added_noise:
            values += self.added_noise * rng.standard_normal(light.shape, np.float32)
        return values.clip(0, 1)

    def stored(self, values: Array, rng: Rng) -> Array:
        if not self.levels:
            return values
        rounded = np.round(self.levels * values)
        if self.jpeg_quality:
            file, image = io.BytesIO(), np.moveaxis(rounded.astype(np.uint8), 0, 2)
            options = {"quality": self.jpeg_quality, "subsampling": int(rng.choice([0, 1, 2, 2]))}
            Image.fromarray(image.squeeze()).save(file, "JPEG", **options)
            rounded = np.moveaxis(np.asarray(Image.open(file)).reshape(image.shape), 2, 0)
        return np.asarray(rounded / np.float32(self.levels), np.float32)

    @staticmethod
    def _mixed(planes: Array, share: float) -> Array:
        mixed: Array = planes + share * (planes.mean(axis=0) - planes)
        return mixed

    def _toned(self, sensed: Array) -> Array:
        unmixing = self.crosstalk / (self.crosstalk - 1)
        light = self._mixed(np.minimum(sensed, 1), unmixing).clip(0, 1)
        light /= 1 - self.shoulder + self.shoulder * light
        foot, top = (each ** (1 / self.gamma) for each in (self.toe, 1 + self.toe))
        values = ((light + self.toe) ** (1 / self.gamma) - foot) / (top - foot)
        values += self.s_curve * (values**2 * (3 - 2 * values) - values)
        toned: Array = ((values - self.black) / (1 - self.black)).clip(0, 1)
        return toned

    def _denoised(self, values: Array) -> Array:
        luma = values.mean(axis=0, keepdims=True)
        chroma = values - luma
        if self.chroma_denoising:
            chroma = softened(chroma, self.chroma_denoising)
        if self.luma_denoising:  # a local Wiener filter, which takes faint texture with the noise
            detail = luma - softened(luma, 1.2)
            noise = 0.12 / self.photons
            luma -= self.luma_denoising * detail * noise / (noise + softened(detail**2, 1.5) / 2)
        denoised: Array = luma + chroma
        return denoised

    def _sharpened(self, values: Array) -> Array:
        if self.sharpening:
            values = values + self.sharpening * (values - softened(values, self.sharpening_width))
        return values.clip(0, 1)


def ideal_camera(rng: Rng) -> Camera:
    """As in a laboratory experiment: at most a plain gamma, and white noise."""
    camera = Camera(gamma=1 if rng.random() < 0.8 else rng.uniform(1.8, 2.3))
    if rng.random() < 0.08:
        return replace(camera, added_noise=log_uniform(rng, 1e-4, 2e-3), levels=0)
    quality = int(rng.integers(55, 97)) * (rng.random() < 0.2)
    return replace(camera, added_noise=log_uniform(rng, 0.0007, 0.06), jpeg_quality=quality)


def real_camera(rng: Rng, *, is_night: bool) -> Camera:
    def sometimes(chance: float, low: float, high: float) -> float:
        return rng.uniform(low, high) if rng.random() < chance else 0.0

    photons = log_uniform(rng, *((100, 1500) if rng.random() < 0.2 else (1500, 100_000)))
    camera = Camera(
        crosstalk=sometimes(0.6, 0, 0.45),
        photons=photons,
        read_noise=log_uniform(rng, 0.5, 6) / photons,
        noise_width=sometimes(0.6, 0.35, 0.9),
        luma_denoising=sometimes(0.3, 0.4, 1),
        chroma_denoising=sometimes(0.4, 0.5, 1.8),
        sharpening=sometimes(0.45, 0, 1.35) ** 2,
        sharpening_width=log_uniform(rng, 0.6, 2.2),
        jpeg_quality=round(99 - sometimes(1, 0, 6.3) ** 2) * (rng.random() < 0.55),
    )
    if not is_night and rng.random() < 0.16:  # a linear file, or one blurred after development
        return replace(camera, photons=4 * photons, added_noise=log_uniform(rng, 0.001, 0.01))
    return replace(
        camera,
        shoulder=sometimes(0.65, 0, 0.8),
        gamma=rng.uniform(1.8, 2.4),
        toe=sometimes(0.6, 0, 0.1) ** 2,
        s_curve=sometimes(0.55, 0, 0.7),
        black=sometimes(0.35, 0, 0.04),
    )
