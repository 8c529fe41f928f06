"""Kernel tables with labels, coordinates, thousands separators and empty rows."""

import numpy as np
import pytest

from iadmm_gui.files.kernels import read_blur
from iadmm_gui.files.number_tables import parse_table
from solver import InputError

Y, X = np.mgrid[-2:3, -2:3]
# Tilted and lopsided, so that a transposed or mirrored reading differs.
COUNTS = np.rint(2532 * np.exp(-(X**2 + 2 * Y**2 - X * Y) / 3) * (1 + 0.1 * X + 0.05 * Y))
FRACTIONS = COUNTS / 10_000
KERNELS = pytest.mark.parametrize("kernel", [COUNTS, FRACTIONS], ids=["counts", "fractions"])


def table(rows, separator=",", style="{:g}".format):
    cells = ([each if isinstance(each, str) else style(each) for each in row] for row in rows)
    return "".join(separator.join(row) + "\n" for row in cells)


def labelled(kernel, top=None, left=None, corner=""):
    rows = [[*([] if left is None else [left[n]]), *row] for n, row in enumerate(kernel)]
    return rows if top is None else [[*([] if left is None else [corner]), *top], *rows]


def european(text):
    return text.translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    "text",
    [
        table(COUNTS, style='"{:,.2f}"'.format),
        european(table(COUNTS, ";", "{:,.2f}".format)),
        table(COUNTS, "\t", "{:,.1f}".format),
        table(COUNTS, ";", "{:,.0f}".format).replace(",", "\u202f"),
        table(COUNTS, ";", "{:,.0f}".format).replace(",", "'"),
    ],
    ids=["English", "German", "tabs", "French", "Swiss"],
)
def test_thousands_separators_are_read(text):
    np.testing.assert_array_equal(parse_table(text)[0], COUNTS)


def test_millions_and_fixed_decimals_leave_no_doubt():
    assert parse_table('"1,536","1,200,000",7')[0].tolist() == [[1536, 1_200_000, 7]]
    assert parse_table("0;1,536;2,000")[0].tolist() == [[0, 1.536, 2]]
    assert parse_table("7,1.536,2")[0].tolist() == [[7, 1.536, 2]]


@KERNELS
@pytest.mark.parametrize(
    "labels",
    [
        {"top": range(5)},
        {"top": range(1, 6)},
        {"top": range(-2, 3)},
        {"left": range(5)},
        {"left": range(120, 125)},
        {"top": range(5), "left": range(5)},
        {"top": range(-2, 3), "left": range(2, -3, -1)},
        {"top": range(-2, 3), "left": range(-2, 3), "corner": "0"},
        {"top": range(-2, 3), "left": range(-2, 3), "corner": "y/x"},
        {"top": X[0] * 0.065, "left": X[0] * 0.065},
        {"top": range(5), "left": "abcde"},
        {"top": "abcde", "left": range(5), "corner": "row"},
    ],
    ids=str,
)
def test_labels_are_not_weights(kernel, labels):
    values, steps = parse_table(table(labelled(kernel, **labels)))
    np.testing.assert_allclose(values, kernel)
    assert "without" in steps[0]


def test_labels_as_pandas_prints_them():
    text = table(labelled(COUNTS, range(5), range(5)), "  ")
    np.testing.assert_array_equal(parse_table(text)[0], COUNTS)


@pytest.mark.parametrize(
    "kernel",
    [
        [[1, 2, 3], [4, 5, 6], [7, 8, 9]],
        [[0, 1, 2], [1, 4, 1], [2, 1, 0]],
        [[1, 2, 3, 4, 5]],
        [[1], [2], [3], [4]],
        [[0, 1, 0], [1, 2, 1], [2, 4, 2], [1, 2, 1], [0, 1, 0]],
        np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]),
        np.eye(4),
    ],
)
def test_weights_are_not_labels(kernel):
    values, steps = parse_table(table(kernel))
    np.testing.assert_array_equal(values, kernel)
    assert not steps


def test_ambiguous_labels_are_refused_until_taken_as_they_are(tmp_path):
    ramp = np.outer([1, 3, 3, 1], [1, 2, 3, 4])
    (path := tmp_path / "k.csv").write_text(table(ramp))
    with pytest.raises(InputError, match=r"first row \(1, 2, 3, …\).*#as-is"):
        read_blur(f"file:{path}")
    np.testing.assert_array_equal(read_blur(f"file:{path}#as-is").blur.values, ramp)


@KERNELS
@pytest.mark.parametrize(
    "columns",
    [
        lambda kernel: {"x": X, "y": Y, "value": kernel},
        lambda kernel: {"row": Y + 3, "col": X + 3, "w": kernel},
        lambda kernel: {"PSF": kernel, "Y (µm)": 0.065 * Y, "X (µm)": 0.065 * X},
        lambda kernel: {"": np.arange(25), "x": X, "y": Y, "value": kernel},
    ],
    ids=["x, y", "row, col", "physical", "indexed"],
)
def test_a_list_of_coordinates_and_weights_is_a_kernel(kernel, columns):
    named = columns(kernel)
    text = table([list(named), *zip(*map(np.ravel, named.values()), strict=True)])
    np.testing.assert_allclose(parse_table(text)[0], kernel)


def test_unlisted_weights_are_zero_and_the_origin_is_the_centre():
    values, _ = parse_table("x,y,w\n1,0,3\n-2,-1,5\n0,0,1")
    assert values.tolist() == [[5, 0, 0, 0, 0], [0, 0, 1, 3, 0], [0, 0, 0, 0, 0]]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("places", [[(0, 2), (4, 2)], [(1, 1), (3, 4)], [(0, 0), (1, 1), (2, 2)]])
def test_empty_rows_of_a_sparse_sheet_are_zeros(places, separator):
    kernel = np.zeros((5, 5))
    kernel[tuple(zip(*places, strict=True))] = 1
    text = table(kernel, separator, lambda value: "1" if value else "")
    np.testing.assert_array_equal(parse_table(text)[0], kernel)


def test_empty_rows_and_columns_round_a_full_table_are_spacing():
    rows = [["", *row] for row in COUNTS]
    text = table([[""] * 6, *rows[:2], [""] * 6, *rows[2:], [""] * 6])
    np.testing.assert_array_equal(parse_table(text)[0], COUNTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"901","1,536","604"', "line 1 has '1,536', which may mean 1536 or 1.536"),
        ("5;7\n901;1.536", "line 2 has '1.536', which may mean 1536 or 1.536"),
        ('"1,536.5","0,25"', "disagree on the decimal mark"),
        (table(zip(X.flat, Y.flat, COUNTS.flat, strict=True)), "heading such as x,y,value"),
        ("x,y,w\n0,0,1\n1,0,1\n0,0,2", "same x and y"),
        ("x,y,w\n0,0,1\n0.3,0,1\n1,0,2\n1.5,0,1", "not on a grid"),
        ("x,y,w\n0,0,1\n99999,99999,1", "not on a grid"),
        (table(labelled(COUNTS, [0, "", 2, 3, 4], range(5))), "first column .* may be labels"),
        ("5,1,5,1,5\n,,,,\n1,5,1,5,1", "line 2 is empty"),
    ],
    ids=lambda each: each[:24],
)
def test_an_ambiguous_table_is_refused_by_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


@pytest.mark.parametrize("piece", ["1", "[", "[]", "[ ", "\n", " ", "-", "\\begin{matrix}"])
def test_a_long_run_of_one_piece_is_refused(piece):
    """A pattern that takes quadratic time would keep this test busy for many minutes."""
    with pytest.raises(InputError):
        parse_table(piece * (200_000 // len(piece)) + "x")
