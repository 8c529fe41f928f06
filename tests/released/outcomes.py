"""Run the studies of format 1, and print the record of their numbers."""

import json
from pathlib import Path

import numpy as np

from iadmm_gui.files.picture import Picture
from iadmm_gui.study.job import solve
from iadmm_gui.study.storage import decode_study

FOLDER = Path(__file__).parent / "c9b6a6d"
# Edits of the Restore study's settings, on a colour picture with clipped highlights.
VARIATIONS = {
    "fixed σ": {"sigma": 2e-4},
    "linear light": {"sigma": 2e-4, "linear_light": True},
    "rgb, full inertia": {"sigma": 1e-3, "colour": "rgb", "inertia": "full", "penalty": "tv1"},
    "periodic": {"boundary": "periodic"},
    "periodic in linear light": {"boundary": "periodic", "linear_light": True},
}


def run_study(name, changes=None):
    document = json.loads((FOLDER / name).read_text())
    if changes:
        document["image"]["sample"], document["blur"] = "astronaut.png", "disc:2.5"
        document["runs"][0]["settings"] |= changes
    saved = decode_study(json.dumps(document).encode(), FOLDER)
    link, study = saved.image, saved.study
    if changes:
        picture = Picture((1.2 * link.fetch().changed.picture.pixels[40:200, 130:300]).clip(0, 1))
    else:
        picture = link.fetch().picture
    problem = study.problem(picture)
    return [summary(solve(problem, run.settings, lambda _: None)) for run in study.runs]


def summary(result):
    figures = result.metrics
    spots = np.random.default_rng(0).choice(result.image.ravel(), 8)
    return {
        "iterations": figures.iteration,
        "figures": [result.sigma, figures.objective, figures.residual, figures.snr or 0],
        "pixels": spots.tolist(),
    }


CASES = {name: (name, None) for name in ("simulate-study.json", "restore-study.json")}
CASES |= {name: ("restore-study.json", changes) for name, changes in VARIATIONS.items()}

if __name__ == "__main__":
    print(json.dumps({name: run_study(*case) for name, case in CASES.items()}))
