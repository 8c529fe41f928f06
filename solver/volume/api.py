"""The public functions for volumes."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from solver.errors import InputError
from solver.methods.registry import with_changes
from solver.pipeline.restoration import as_settings
from solver.results import Result
from solver.settings import Settings
from solver.volume.blocks import FrozenVolume, require_room, restore_volume, settled
from solver.volume.plan import VOLUME, PsfLike, as_floats, as_volume, plan_volume


def deblur_volume(
    stack: ArrayLike,
    psf: PsfLike,
    settings: Settings | None = None,
    *,
    voxel: ArrayLike | None = None,
    offset: float | None = None,
    reference: ArrayLike | None = None,
    progress: Callable[[float], object] | None = None,
    **changes: Any,
) -> Result:
    """Deconvolve a z-stack in three dimensions, with photon noise and unknown borders.

    Args:
        stack: One channel at one time, of shape (Z, H, W), in any units that are linear in light.
            Three planes are three planes, and never colours. NaN or masked voxels are unobserved.
        psf: An array of shape (Z, H, W) on the same voxels, with its centre at `size // 2`;
            `Widefield` or `Confocal`; or a spec such as "widefield:1.3,520,1.515".
        settings: By default `VOLUME`. More `smoothing` removes more noise, and more detail.
        voxel: The sides along z, y and x, in micrometres. Optics need them.
        offset: The value that no light gives. By default it is measured from the noise.
        reference: The sharp volume, if there is one, for the error and SNR.
        progress: Called with the fraction done. It may raise to cancel.
        changes: Any field of `Settings`, such as `max_iterations=10`.

    Returns:
        A result whose `image` is the volume as floats, in the stack's own units and with its
        offset. It is nowhere below that offset, and is not clipped above.

    Raises:
        InputError: If an argument cannot be used, or the work would not fit in memory.

    Example:
        >>> import numpy as np
        >>> from scipy.signal import fftconvolve
        >>> from solver import Widefield, deblur_volume
        >>> optics, voxel = Widefield(1.3, 520, 1.515), (0.25, 0.1, 0.1)
        >>> bead = np.zeros((9, 24, 24))
        >>> bead[4, 12, 12] = 1e5
        >>> light = fftconvolve(bead, optics.sampled(voxel), "same").clip(0)
        >>> stack = np.random.default_rng(0).poisson(light) + 100
        >>> bool(deblur_volume(stack, optics, voxel=voxel).image.max() > 10 * stack.max())
        True
    """
    volume = as_volume(stack)
    require_room(volume.shape, 0)
    truth = None if reference is None else as_floats(as_volume(reference, "the reference"))
    if truth is not None and truth.shape != volume.shape:
        raise InputError(f"the reference {truth.shape} does not match the volume {volume.shape}")
    plan = plan_volume(volume, psf, _settings(settings, changes), voxel, offset)
    return restore_volume(volume, plan, progress or (lambda _: None), truth)


def freeze_volume(
    sample: ArrayLike,
    psf: PsfLike,
    settings: Settings | None = None,
    *,
    voxel: ArrayLike | None = None,
    offset: float | None = None,
    **changes: Any,
) -> FrozenVolume:
    """Make every automatic choice once, on a `sample` of a stack that has specimen in it.

    The choices are the detector's offset and noise, the weights, δ and the number of iterations.
    The other arguments are those of `deblur_volume`.
    """
    volume = as_volume(sample)
    plan = plan_volume(volume, psf, _settings(settings, changes), voxel, offset)
    return FrozenVolume(settled(volume, plan, lambda _: None)[0])


def _settings(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    return with_changes(VOLUME if settings is None else as_settings(settings), changes)
