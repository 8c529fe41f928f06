"""Describe the public surface. Run against a release, it prints that release's record."""

import argparse
import contextlib
import dataclasses
import enum
import inspect
import io
import json
import re
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import imageio.v3 as iio

import solver
from iadmm_gui.cli import main
from iadmm_gui.files.resources import resource


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name, "required": each.default is each.empty}
        for each in inspect.signature(function).parameters.values()
    ]


def api():
    described = {}
    for name in solver.__all__:
        thing, entry = getattr(solver, name), {}
        is_class = inspect.isclass(thing)
        if inspect.isfunction(thing) or (
            inspect.isclass(thing) and dataclasses.is_dataclass(thing)
        ):
            entry["parameters"] = parameters(thing)
        if is_class:
            entry["bases"] = [base.__name__ for base in thing.__mro__]
            entry["members"] = [each for each in vars(thing) if not each.startswith("_")]
        if isinstance(thing, enum.EnumType):
            entry["members"] = [f"{each.name}={each.value}" for each in thing]
        described[name] = entry
    return described


def flags():
    described = {}
    for command in ("deblur", "estimate", "simulate", "sweep", "run", "reproduce"):
        parser = argparse.ArgumentParser()
        import_module(f"iadmm_gui.cli.{command}").add_arguments(parser)
        described[command] = {
            flag: {
                "values": action.nargs,
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
    return described


def window_flags():
    usage = subprocess.check_output([sys.executable, "-m", "iadmm_gui.app", "--help"], text=True)
    return sorted(set(re.findall(r"--\w+|IMAGE", usage)))


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        image = str(Path(folder, "in.png"))
        iio.imwrite(image, iio.imread(resource("samples/camera.png"))[100:140, 200:240])
        calls = {
            "deblur": ["deblur", image, "-o", f"{folder}/out.png", "--blur", "disc:2"],
            "estimate": ["estimate", image],
            "simulate": ["simulate", image],
            "simulate split": ["simulate", image, "--model", "split"],
            "deblur auto": ["deblur", image, "-o", f"{folder}/auto.png", "--blur", "auto"],
            "sweep": ["sweep", image, "--alphas", "0", "--deltas", "1"],
            "run": ["run", str(Path(__file__).parent / "c9b6a6d" / "restore-study.json")],
        }
        keys = {}
        for name, words in calls.items():
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main([*words, "--json"]) == 0
            keys[name] = list(json.loads(printed.getvalue().splitlines()[0]))
    return keys


if __name__ == "__main__":
    record = {"api": api(), "flags": flags(), "json": json_keys(), "window": window_flags()}
    print(json.dumps(record | {"paper": dataclasses.asdict(solver.PAPER)}))
