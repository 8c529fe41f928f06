from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from iadmm_gui.files.kernels import read_blur, read_kernel, write_kernel
from solver.blur import DiscBlur, KernelBlur, MotionBlur
from solver.errors import InputError
from tests.data import DATA, needs_data

L_SHAPE = np.array([[1, 0, 0, 0], [1, 2, 3, 0]])


@pytest.mark.parametrize(
    "values",
    [
        (L_SHAPE * 80).astype(np.uint8),
        np.dstack([L_SHAPE * 20_000] * 3).astype(np.uint16),
        L_SHAPE.astype(np.float32) * 65535,
        L_SHAPE * 1e-9,
    ],
    ids=lambda values: str(values.dtype),
)
def test_scale_depth_and_even_size_do_not_matter(values, tmp_path):
    tifffile.imwrite(
        tmp_path / "k.tif", values, photometric="rgb" if values.ndim == 3 else "minisblack"
    )
    np.testing.assert_allclose(read_kernel(tmp_path / "k.tif").kernel(), L_SHAPE / 7, rtol=1e-6)


def test_transparent_pixels_weigh_nothing(tmp_path):
    white = np.full_like(L_SHAPE, 255)
    Image.fromarray(np.dstack([white, L_SHAPE * 80]).astype(np.uint8)).save(tmp_path / "k.png")
    np.testing.assert_allclose(read_kernel(tmp_path / "k.png").kernel(), L_SHAPE / 7, rtol=1e-6)


def test_specs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_kernel(Path("a, b.tif"), KernelBlur(L_SHAPE))
    assert read_blur("file:a, b.tif").spec == f"file:{Path.cwd() / 'a, b.tif'}"
    assert read_blur("disc:3") == DiscBlur(3)
    with pytest.raises(InputError, match="needs the path"):
        read_blur("file:")


@pytest.mark.parametrize(("name", "tolerance"), [("k.tif", 1e-8), ("k.png", 2e-6)])
def test_a_saved_kernel_comes_back(name, tolerance, tmp_path):
    blur = MotionBlur(9, 30)
    write_kernel(tmp_path / name, blur)
    np.testing.assert_allclose(read_kernel(tmp_path / name).kernel(), blur.kernel(), atol=tolerance)


def test_refusals_name_the_file(tmp_path):
    Image.new("L", (5, 5)).save(tmp_path / "black.png")
    Image.new("L", (2002, 5), 9).save(tmp_path / "photo.png")
    with pytest.raises(InputError, match=r"black\.png.*all zero"):
        read_kernel(tmp_path / "black.png")
    with pytest.raises(InputError, match=r"photo\.png.*too large"):
        read_kernel(tmp_path / "photo.png")
    with pytest.raises(InputError, match=r"k\.jpg.*\.tif or \.png"):
        write_kernel(tmp_path / "k.jpg", DiscBlur(2))
    with pytest.raises(InputError, match=r"k\.png.*negative"):
        write_kernel(tmp_path / "k.png", KernelBlur([[-1, 4, -1]]))


@needs_data
def test_real_kernels():
    trail, measured = DATA / "real/shaken-desk-kernel.png", DATA / "shake/kernel4.tif"
    with Image.open(trail) as image:
        expected = {trail: np.asarray(image.convert("L")), measured: tifffile.imread(measured)}
    for path, values in expected.items():
        np.testing.assert_allclose(read_kernel(path).kernel(), values / values.sum(), atol=1e-7)
