"""Kernels as common tools print them, or keep them beside other things."""

import io
import json
import pprint
import struct

import numpy as np
import pytest
import scipy.io

from iadmm_gui.files.kernels import KernelFile, read_kernel
from solver import InputError

WIDE = np.random.default_rng(0).uniform(0.1, 1, (8, 8)) * np.outer(*[np.hanning(10)[1:-1]] * 2)


def lines(values, between="  ", start="", end=""):
    return "".join(
        start.format(n) + between.join(f"{x:.8f}" for x in row) + end + "\n"
        for n, row in enumerate(values, 1)
    )


PRINTOUTS = {
    "NumPy's print": str(WIDE),
    "NumPy's repr": repr(WIDE.astype("f4")),
    "pprint": pprint.pformat(WIDE.tolist()),
    "JSON": json.dumps(WIDE.tolist(), indent=2),
    "MATLAB's source": f"k = [{lines(WIDE, ', ', end=';')}];",
    "MATLAB's display": (
        f"k =\n\n   1.0e-03 *\n\n  Columns 1 through 5\n\n{lines(WIDE[:, :5])}\n"
        f"  Columns 6 through 8\n\n{lines(WIDE[:, 5:])}"
    ),
    "R": (
        f"  [,1] [,2] [,3] [,4] [,5]\n{lines(WIDE[:, :5], start='[{},] ')}"
        f"  [,6] [,7] [,8]\n{lines(WIDE[:, 5:], start='[{},] ')}"
    ),
    "Julia": f"8×8 Matrix{{Float64}}:\n{lines(WIDE)}",
    "C": f"float k[8][8] = {{\n{lines(WIDE, 'f, ', '{{', 'f},')}}};",
    "LaTeX": "\\begin{pmatrix}\n" + lines(WIDE, " & ", end=r" \\") + "\\end{pmatrix}",
}


@pytest.mark.parametrize("tool", PRINTOUTS)
def test_a_printed_matrix_is_read_as_it_was(tool, tmp_path):
    (path := tmp_path / "k.txt").write_text(PRINTOUTS[tool], "utf-8")
    values = np.asarray(read_kernel(KernelFile(path, as_is=True)).blur.values)
    np.testing.assert_allclose(values / values.sum(), WIDE / WIDE.sum(), atol=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"), [(str(np.ones((40, 40))), "left out"), (str(WIDE)[:-90], "cut short")]
)
def test_a_printout_with_numbers_missing_is_refused(text, cause, tmp_path):
    (tmp_path / "k.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_kernel(KernelFile(tmp_path / "k.txt"))


def test_a_matlab_string_beside_the_kernel_is_passed_over(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    shape, handle = struct.pack("<2i", 6, 1), struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)
    inner = matrix(13, element(5, shape), element(1, b""), element(6, handle))
    string = matrix(17, *(element(1, word) for word in (b"note", b"MCOS", b"string")), inner)
    scipy.io.savemat(file := io.BytesIO(), {"psf": WIDE})
    (tmp_path / "k.mat").write_bytes(file.getvalue() + string)
    values = np.asarray(read_kernel(KernelFile(tmp_path / "k.mat", as_is=True)).blur.values)
    np.testing.assert_allclose(values / values.sum(), WIDE / WIDE.sum())


@pytest.mark.parametrize("width", [0.8, 1.2, 2, 4])
def test_a_small_clean_kernel_keeps_its_edges(width, tmp_path):
    rows, columns = np.mgrid[-2:3, -3:4]
    np.save(tmp_path / "k.npy", values := np.exp(-(rows**2 + columns**2) / (2 * width**2)))
    loaded = read_kernel(KernelFile(tmp_path / "k.npy"))
    assert not loaded.notes
    np.testing.assert_array_equal(loaded.blur.values, values)


@pytest.mark.filterwarnings("error")
def test_a_kernel_whose_peak_is_zero_is_lifted_off_its_background(tmp_path):
    np.save(tmp_path / "k.npy", np.pad(WIDE, 12) - WIDE.max())
    assert "background below zero" in read_kernel(KernelFile(tmp_path / "k.npy")).notes[0]
