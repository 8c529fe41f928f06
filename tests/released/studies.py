"""Repeat the studies of format 3 with `iadmm run`, and print the record of what that gave."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from iadmm_gui.cli import main

FOLDER = Path(__file__).parent / "b796971"
NAMES = ("simulate-study-3.json", "restore-study-3.json", "region-study-3.json")


def repeat(name):
    """For each run, its line of JSON, with a grid of the saved picture's 8-bit pixels."""
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(["run", str(FOLDER / name), "-o", folder, "--json"]) == 0
        images = map(iio.imread, sorted(Path(folder).glob("[0-9]-*")))
        return [
            json.loads(line) | {"pixels": np.atleast_3d(image)[10::20, 10::20, 0].tolist()}
            for line, image in zip(printed.getvalue().splitlines(), images, strict=True)
        ]


if __name__ == "__main__":
    print(json.dumps({name: repeat(name) for name in NAMES}))
