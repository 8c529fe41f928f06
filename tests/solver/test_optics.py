"""Each PSF against its closed form, or a width that is published."""

import numpy as np
import pytest
from scipy import ndimage, special

from solver import AiryBlur, Confocal, EllipticalBlur, MoffatBlur, Widefield
from solver.basics import parse_blur
from solver.volume import MeasuredPsf, Voxel, prepare_psf
from tests.specimens import VOXEL, pupil_psf

FINE = 0.08, 0.04, 0.04


def fwhm(line, step=1):
    fine = ndimage.zoom(line, (50 * len(line) - 49) / len(line), order=3)
    return np.count_nonzero(fine > fine.max() / 2) * step / 50


def widths(psf, voxel):
    z, y, x = np.unravel_index(psf.argmax(), psf.shape)
    return fwhm(psf[:, y, x], voxel[0]), fwhm(psf[z, y], voxel[2])


def test_a_widefield_psf_is_the_defocused_pupils():
    psf, expected = Widefield(1.3, 520, 1.515).sampled(VOXEL), pupil_psf()
    assert abs(psf - expected).max() < 0.005 * expected.max()


def test_a_widefield_psf_has_the_textbooks_widths():
    axial, lateral = widths(Widefield(1.2, 600, 1.333).sampled(FINE), FINE)
    assert lateral == pytest.approx(0.514 * 0.6 / 1.2, rel=0.01)
    assert axial == pytest.approx(0.88 * 0.6 / (1.333 - np.sqrt(1.333**2 - 1.2**2)), rel=0.04)


@pytest.mark.slow
def test_a_closed_pinhole_narrows_the_psf_and_an_open_one_still_sections():
    closed, usual = (Confocal(1.2, 600, 1.333, x, 600).sampled(FINE) for x in (0.05, 1))
    axial, lateral = widths(closed, FINE)
    assert lateral == pytest.approx(0.37 * 0.6 / 1.2, rel=0.02)
    assert axial == pytest.approx(0.64 * 0.6 / (1.333 - np.sqrt(1.333**2 - 1.2**2)), rel=0.04)
    assert lateral * 1.15 < widths(usual, FINE)[1] < 0.514 * 0.6 / 1.2
    assert usual[0].sum() < 0.01 * usual[len(usual) // 2].sum()


@pytest.mark.slow
def test_a_mismatched_index_spreads_the_focus_to_one_side():
    voxel, optics = (0.1, 0.1, 0.1), (1.3, 520, 1.515)
    matched, same, deep, mirrored = (
        Widefield(*optics, *x).sampled(voxel) for x in [(), (1.515, 10), (1.33, 10), (1.33, -10)]
    )
    np.testing.assert_allclose(same, matched, atol=1e-7)
    np.testing.assert_allclose(mirrored[::-1], deep, atol=0.05 * deep.max())
    # Gibson and Lanni's path difference, summed over the pupil on the axis.
    sines, focus = 1.3 * np.sqrt(np.linspace(0, 1, 3000)), np.arange(5, 20, 0.01)[:, None]
    paths = 10 * np.sqrt(1.33**2 - sines**2) - focus * np.sqrt(1.515**2 - sines**2)
    expected = abs(np.exp(2j * np.pi * paths / 0.52).sum(axis=1)) ** 2
    expected = expected[expected.argmax() + np.arange(-200, 201, 10)] / expected.max()
    z, y, x = np.array(deep.shape) // 2
    np.testing.assert_allclose(deep[z - 20 : z + 21, y, x] / deep.max(), expected, atol=0.05)
    assert widths(deep, voxel)[0] > 1.3 * widths(matched, voxel)[0]


def test_coarse_voxels_and_other_voxels_are_warned_of():
    optics = Widefield(1.3, 520, 1.515)
    assert not optics.warnings(Voxel(*VOXEL))
    assert "Nyquist" in optics.warnings(Voxel(0.25, 0.2, 0.2))[0]
    assert "Nyquist" in optics.warnings(Voxel(1, 0.1, 0.1))[0]
    measured = MeasuredPsf(
        pupil_psf((41, 41, 41), voxel=(0.125, 0.08, 0.08)), Voxel(0.125, 0.08, 0.08)
    )
    assert "resampled" in measured.warnings(Voxel(*VOXEL))[0]
    assert widths(measured.sampled(VOXEL), VOXEL) == pytest.approx(widths(pupil_psf(), VOXEL), 0.1)


def test_a_bead_loses_its_background_and_is_centred():
    psf = pupil_psf((15, 41, 41))
    prepared, changes = prepare_psf(np.roll(1e6 * psf + 300, (2, -3, 0), (0, 1, 2)))
    assert abs(prepared / prepared.sum() - psf).max() < 0.02 * psf.max()
    assert len(changes) == 2
    assert not prepare_psf(pupil_psf())[1]


def test_an_airy_disc_has_its_dark_ring_and_its_width():
    kernel = AiryBlur(10).kernel()
    distances = np.hypot(*(np.indices(kernel.shape) - 60))
    assert kernel[60, 70] < 1e-12
    assert fwhm(kernel[60]) == pytest.approx(10 * 1.029 / 1.22, rel=0.01)
    # Rayleigh's encircled energy, of which 97.5% lies in the kernel's square.
    encircled = 1 - special.j0(3.8317) ** 2
    assert kernel[distances <= 10].sum() == pytest.approx(encircled / 0.975, rel=0.005)
    assert fwhm(AiryBlur(10, 0.4).kernel()[60]) < 0.95 * fwhm(kernel[60])


def test_moffat_and_elliptical_profiles_have_the_widths_that_they_state():
    kernel = MoffatBlur(6, 2.5).kernel()
    assert fwhm(kernel[len(kernel) // 2]) == pytest.approx(6, rel=0.01)
    core = 3 / np.sqrt(2**0.4 - 1)
    assert kernel.max() == pytest.approx(1.5 / (np.pi * core**2), rel=0.015)
    kernel = EllipticalBlur(4, 2, 30).kernel()
    down, right = np.indices(kernel.shape).reshape(2, -1)
    variances, axes = np.linalg.eigh(np.cov([right, -down], aweights=kernel.ravel(), ddof=0))
    assert np.sqrt(variances) == pytest.approx([2, 4], rel=0.01)
    assert np.degrees(np.arctan(axes[1, 1] / axes[0, 1])) == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(
    "spec",
    [
        *("airy:3", "airy:3,0.3", "moffat:4,2.5", "ellipse:3,1.5,20", "widefield:1.3,520,1.515"),
        *("widefield:1.3,520,1.515,1.33,8", "confocal:1.4,520,1.515,0.8,,1.4,5"),
    ],
)
def test_a_spec_names_its_blur(spec):
    assert parse_blur(spec).spec == spec
