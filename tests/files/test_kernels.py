from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.special
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from iadmm_gui.files.kernels import read_blur, write_kernel
from iadmm_gui.files.number_tables import parse_table
from solver import deblur, degrade
from solver.blur.kinds import DiscBlur, GaussianBlur, KernelBlur, MotionBlur
from solver.errors import InputError
from solver.simulation import random_trail
from tests.data import DATA, needs_data
from tests.pictures import rms, sample

L_SHAPE = np.array([[1, 0, 0, 0], [1, 2, 3, 0]])

SPOT = GaussianBlur(2, 17).kernel()


def kernel_in(path):
    return read_blur(f"file:{path}").blur.kernel()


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
    np.testing.assert_allclose(kernel_in(tmp_path / "k.tif"), L_SHAPE / 7, rtol=1e-6)


def test_transparent_pixels_weigh_nothing(tmp_path):
    white = np.full_like(L_SHAPE, 255)
    Image.fromarray(np.dstack([white, L_SHAPE * 80]).astype(np.uint8)).save(tmp_path / "k.png")
    np.testing.assert_allclose(kernel_in(tmp_path / "k.png"), L_SHAPE / 7, rtol=1e-6)


def test_specs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_kernel(Path("a, b.tif"), KernelBlur(L_SHAPE))
    assert read_blur("file:a, b.tif").blur.spec == f"file:{Path.cwd() / 'a, b.tif'}"
    assert read_blur("disc:3").blur == DiscBlur(3)
    with pytest.raises(InputError, match="needs the path"):
        read_blur("file:")


@pytest.mark.parametrize(("name", "tolerance"), [("k.tif", 1e-8), ("k.png", 2e-6)])
def test_a_saved_kernel_comes_back(name, tolerance, tmp_path):
    blur = MotionBlur(9, 30)
    write_kernel(tmp_path / name, blur)
    np.testing.assert_allclose(kernel_in(tmp_path / name), blur.kernel(), atol=tolerance)


def test_refusals_name_the_file(tmp_path):
    Image.new("L", (5, 5)).save(tmp_path / "black.png")
    Image.new("L", (2002, 5), 9).save(tmp_path / "photo.png")
    with pytest.raises(InputError, match=r"black\.png.*all zero"):
        kernel_in(tmp_path / "black.png")
    with pytest.raises(InputError, match=r"photo\.png.*too large"):
        kernel_in(tmp_path / "photo.png")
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
        np.testing.assert_allclose(kernel_in(path), values / values.sum(), atol=1e-7)


def framed(kernel, side, corner):
    frame = np.zeros((side, side))
    frame[corner[0] :, corner[1] :][: len(kernel), : kernel.shape[1]] = kernel
    return frame


def bead(level, spot=SPOT):
    noise = 10 * np.random.default_rng(0).standard_normal((64, 64))
    return framed(3000 * spot / SPOT.max(), 64, (10, 33)) + level + noise


def airy():
    radius = np.hypot(*np.mgrid[-20:21, -20:21]) + 1e-9
    return (scipy.special.j1(radius) / radius) ** 2


def loaded(tmp_path, values, ending=""):
    np.save(tmp_path / "k.npy", values)
    return read_blur(f"file:{tmp_path / 'k.npy'}{ending}")


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (bead(100), "background"),
        (bead(0), "noise"),
        (bead(100) + framed(1500 * SPOT / SPOT.max(), 64, (40, 5)), "brightest of 2"),
        (1 - framed(SPOT / SPOT.max(), 41, (3, 9)), "inverted"),
        (np.fft.ifftshift(framed(SPOT, 32, (8, 8))), "corners"),
        (np.array([bead(100, GaussianBlur(w, 17).kernel()) for w in (4, 3, 2, 3)]), "plane 3 of 4"),
        (framed(SPOT, 301, (142, 142)), "trimmed"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_kernel_is_prepared_and_the_note_says_how(tmp_path, values, said):
    prepared = loaded(tmp_path, values)
    kernel = prepared.blur.kernel()
    assert said in prepared.notes[0]
    whole = framed(kernel, 61, 30 - np.array(kernel.shape) // 2)
    assert np.abs(whole - framed(SPOT, 61, (22, 22))).sum() < 0.08
    raw = loaded(tmp_path, values, "#as-is")
    np.testing.assert_array_equal(raw.blur.values, values if values.ndim == 2 else values[0])
    assert read_blur(raw.blur.spec).blur == raw.blur


@pytest.mark.parametrize(
    "values",
    [
        GaussianBlur(7, 17).kernel(),
        GaussianBlur(30, 61).kernel(),
        DiscBlur(20).kernel(),
        MotionBlur(31, 45).kernel(),
        np.ones((9, 9)),
        airy(),
        np.pad(np.zeros((7, 7)), 1, constant_values=1),
        *(random_trail(8 + 9 * seed, np.random.default_rng(seed)) for seed in range(6)),
    ],
)
def test_a_clean_kernel_is_not_altered(tmp_path, values):
    clean = loaded(tmp_path, values)
    np.testing.assert_array_equal(clean.blur.values, values)
    assert not clean.notes


def test_an_off_centre_kernel_shifts_the_result_as_its_note_says(tmp_path):
    shifted = loaded(tmp_path, framed(SPOT, 33, (13, 4)))
    assert "5 px up and 4 px right" in shifted.notes[0]
    blurred = degrade(sample(side=96), SPOT, noise=0.002, boundary="unknown")
    usual, moved = (deblur(blurred, kernel).image for kernel in (SPOT, shifted.blur))
    assert rms(moved[15:65, 24:74] - usual[20:70, 20:70]) < 0.005


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (sample(side=128), "photograph"),
        (np.random.default_rng(0).normal(100, 5, (50, 50)), "only noise"),
        (np.ones((300, 300)), "blank"),
        (1 - np.tile(np.pad(np.ones((3, 3)), 6), (5, 5)), "25 separate marks"),
        (np.array([{"a": 1}]), "unsafe"),
        (SPOT * 1j, "real numbers"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_kernel_is_refused_by_cause(tmp_path, values, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, values)


def test_black_ink_on_transparency(tmp_path):
    black = np.zeros_like(L_SHAPE)
    Image.fromarray(np.dstack([black, L_SHAPE * 80]).astype(np.uint8)).save(tmp_path / "k.png")
    np.testing.assert_allclose(kernel_in(tmp_path / "k.png"), L_SHAPE / 7, rtol=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,0,1.5\n2,0.25,1",
        "0.5, 0, 1.5,\r\n2, 0.25, 1,\r\n\r\n",
        "  5.0e-01   0.0e+00   1.5D+00\r  2.0e+00   2.5e-01   1.0e+00\r",
        "sep=;\nlinks;Mitte;rechts µ\n0,5;0;1,5\n2;0,25;1\n;;\n",
        "0,5\t\t1,5\n2\t0,25\t1\n",
        "0,5 0 1,5\n2 0,25 1\n",
        '"0,5","0","1,5"\n"2","0,25","1"\n',
        "# my kernel\n% 2 by 3\n0.5|0|1.5\n2|.25|1\n",
        ",0,1,2\n0,0.5,0,1.5\n1,2,0.25,1\n",
        "0,1,2\n0.5,0,1.5\n2,0.25,1\n",
        '"V1" "V2" "V3"\n"1" 0.5 0 1.5\n"2" 2 0.25 1\n',
        " \tX0\tX1\tX2\nY0\t0.5\t0\t1.5\nY1\t2\t0.25\t1\n",
        "k = [0.5 0 1.5; 2 0.25 1];",
        "[[0.5, 0, 1.5],\n [2, 0.25, 1]]",
        "[[0.5, 0, 1.5], [2, 0.25, 1]]",
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "k.txt").write_bytes(text.encode(encoding))
    values = read_blur(f"file:{tmp_path / 'k.txt'}").blur.values
    np.testing.assert_array_equal(values, [[0.5, 0, 1.5], [2, 0.25, 1]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3\n4 5\n", "line 2 has 2 values"),
        ("1,2\n3,x\n", "line 2 has 'x'"),
        ("#DIV/0!,1,2\n3,4,5\n", "line 1 has '#DIV"),
        ("hello", "no table"),
    ],
)
def test_a_faulty_table_is_refused_by_line(tmp_path, text, cause):
    (tmp_path / "k.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        kernel_in(tmp_path / "k.csv")


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.text('0123456789.,;\t\n -e[]"#x|', max_size=40))
@pytest.mark.slow
def test_any_text_gives_a_table_or_one_line(text):
    try:
        values, _ = parse_table(text)
    except InputError as error:
        assert len(str(error).splitlines()) == 1  # noqa: PT017
    else:
        assert values.ndim == 2


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_one_of_several_matlab_kernels_is_picked_as_the_refusal_says(tmp_path, version):
    path, kernels = tmp_path / "k.mat", [SPOT, L_SHAPE / 7]
    if version == "5":
        scipy.io.savemat(path, {"count": 2, "name": "mine", "k": np.array(kernels, object)})
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            cells = [
                file.create_dataset(f"#refs#/{n}", data=k.T).ref for n, k in enumerate(kernels)
            ]
            file.create_dataset("k", data=[cells], dtype=h5py.ref_dtype)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")
    with pytest.raises(InputError, match=r"2 matrices \(k\{1\}, k\{2\}\).*#1 to #2"):
        kernel_in(path)
    np.testing.assert_allclose(kernel_in(f"{path}#2"), L_SHAPE / 7)
