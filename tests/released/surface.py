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
from functools import cache
from importlib import import_module
from pathlib import Path

import imageio.v3 as iio

import solver
from iadmm_gui.cli import main
from iadmm_gui.files.resources import resource
from solver import methods


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name, "required": each.default is each.empty}
        for each in inspect.signature(function).parameters.values()
    ]


def public_names():
    return {name: getattr(module, name) for module in (solver, methods) for name in module.__all__}


def is_ours(kind):
    return kind.__module__.startswith("solver.")


def members(kind):
    """The public attributes that the class, or a base of ours, defines or declares."""
    ours = [base for base in kind.__mro__ if is_ours(base)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def describe_class(kind):
    public = public_names()
    entry = {
        "bases": [b.__name__ for b in kind.__mro__ if b.__name__ in public or not is_ours(b)],
        "members": members(kind),
    }
    if isinstance(kind, enum.EnumType):
        return entry | {"members": [f"{each.name}={each.value}" for each in kind]}
    if dataclasses.is_dataclass(kind) or kind is solver.BlurOperator:
        entry["parameters"] = parameters(kind)
    entry["methods"] = {
        name: parameters(member)
        for name in entry["members"]
        if callable(member := getattr(kind, name, None))
    }
    return entry


@cache
def api():
    described = {}
    for name, thing in public_names().items():
        if inspect.isclass(thing):
            described[name] = describe_class(thing)
        else:
            described[name] = {"parameters": parameters(thing)} if callable(thing) else {}
    return described


def presets():
    named = {"paper": solver.PAPER, "recommended": solver.RECOMMENDED, "default": solver.Settings()}
    return json.loads(json.dumps({name: dataclasses.asdict(each) for name, each in named.items()}))


@cache
def flags():
    described = {}
    for command in ("deblur", "estimate", "simulate", "sweep", "race", "run", "reproduce"):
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
        race = ["race", image, "--methods", "admm,iadmm", "--gap", "0.1", "--blur", "disc:1"]
        calls = {
            "deblur": ["deblur", image, "-o", f"{folder}/out.png", "--blur", "disc:2"],
            "estimate": ["estimate", image],
            "simulate": ["simulate", image],
            "simulate split": ["simulate", image, "--model", "split"],
            "deblur auto": ["deblur", image, "-o", f"{folder}/auto.png", "--blur", "auto"],
            "sweep": ["sweep", image, "--alphas", "0", "--deltas", "1"],
            "race": [*race, "--noise", "0.01", "--sigma", "5e-4", "--seeds", "2"],
            "run": ["run", str(Path(__file__).parent / "c9b6a6d" / "restore-study.json")],
        }
        keys = {}
        for name, words in calls.items():
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main([*words, "--json"]) == 0
            lines = [json.loads(line) for line in printed.getvalue().splitlines()]
            keys[name] = list(lines[0])
            if lines[-1].get("summary"):
                keys[f"{name} summary"] = list(lines[-1])
    return keys


if __name__ == "__main__":
    record = {"api": api(), "flags": flags(), "json": json_keys(), "window": window_flags()}
    print(json.dumps(record | presets()))
