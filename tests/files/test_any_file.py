"""Properties of the readers of kernels and stacks, over random inputs."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from iadmm_gui.files.kernels import KernelFile, read_kernel
from iadmm_gui.files.number_tables import parse_table
from iadmm_gui.files.reading import Pages
from iadmm_gui.files.stacks import write_stack
from solver import DiscBlur, InputError

repeatable = settings(max_examples=120, deadline=None, derandomize=True)


def kernel_or_refusal(data):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "kernel")).write_bytes(data)
        try:
            kernel = read_kernel(KernelFile(path)).blur.kernel()
        except InputError as error:
            assert len(str(error).splitlines()) == 1  # noqa: PT017
        else:
            assert np.isclose(kernel.sum(), 1, atol=1e-4)


def encoded(values, as_matlab):
    file = io.BytesIO()
    scipy.io.savemat(file, {"k": values}) if as_matlab else np.save(file, values)
    return file.getvalue()


@repeatable
@given(
    arrays(st.sampled_from(["f4", "f8", "u1", "i2"]), array_shapes(max_dims=3, max_side=12)),
    st.booleans(),
)
@pytest.mark.slow
def test_any_array_is_a_kernel_or_is_refused_in_one_line(values, as_matlab):
    kernel_or_refusal(encoded(values, as_matlab))


@repeatable
@given(st.integers(0, 400), st.binary(min_size=1, max_size=3), st.booleans())
@pytest.mark.slow
def test_a_damaged_array_is_a_kernel_or_is_refused_in_one_line(place, damage, is_cut):
    data = encoded(DiscBlur(2).kernel(), as_matlab=False)
    kernel_or_refusal(data[:place] + damage + data[place + len(damage) :] * (not is_cut))


@repeatable
@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.floats(1e-9, 0.9)),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_a_table_is_read_as_it_was_written(values, marks, newline):
    separator, point = marks
    lines = (separator.join(repr(v).replace(".", point) for v in row) for row in values.tolist())
    np.testing.assert_array_equal(parse_table(newline.join(lines))[0], values)


@settings(repeatable, max_examples=40)
@given(st.tuples(*[st.integers(1, 3)] * 3), st.sampled_from(["u1", "u2", "f4"]))
@pytest.mark.slow
def test_any_hyperstack_is_given_back_whole(counts, dtype):
    stack = np.random.default_rng(0).uniform(0, 250, (*counts, 5, 6)).astype(dtype)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.tif"), Path(folder, "out.tif")
        tifffile.imwrite(source, stack, imagej=True, metadata={"axes": "TZCYX"})
        with Pages(source) as pages:
            write_stack(target, pages, lambda page: (pages.read(page).pixels, pages.read(page)))
        with tifffile.TiffFile(source) as before, tifffile.TiffFile(target) as after:
            assert after.series[0].axes == before.series[0].axes
            np.testing.assert_array_equal(after.asarray(), before.asarray())
