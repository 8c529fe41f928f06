"""Repeat the saved studies of the release named in the argument, and print their record."""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from iadmm_gui.cli import main

FOLDER = Path(__file__).parent


def repeat(release, name):
    """For each run, its line of JSON, with a grid of the saved picture's 8-bit pixels."""
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(["run", str(FOLDER / release / name), "-o", folder, "--json"]) == 0
        images = map(iio.imread, sorted(Path(folder).glob("[0-9]-*")))
        return [
            json.loads(line) | {"pixels": np.atleast_3d(image)[10::20, 10::20, 0].tolist()}
            for line, image in zip(printed.getvalue().splitlines(), images, strict=True)
        ]


if __name__ == "__main__":
    paths = sorted((FOLDER / sys.argv[1]).glob("*-study-*.json"))
    print(json.dumps({path.name: repeat(sys.argv[1], path.name) for path in paths}))
