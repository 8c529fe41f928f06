"""`python -m solver.training PICTURES CHECKPOINT [--network N] [--hours H] [--weights FILE]`"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch

from solver.learned import denoiser, guard, map_network
from solver.training.export import export_denoiser, export_guard, export_map_network, export_refiner
from solver.training.guard_lesson import GuardLesson
from solver.training.map_lesson import MapLesson
from solver.training.prior_lesson import BriskLesson, PriorLesson
from solver.training.refiner_lesson import RefinerLesson
from solver.training.trainer import Trainer

NETWORKS: dict[str, tuple[Any, float, Callable[[Any, Path], None], Path]] = {
    "prior": (PriorLesson, 3.01, export_denoiser, denoiser.WEIGHTS),
    "brisk": (BriskLesson, 1.1, export_denoiser, denoiser.BRISK_WEIGHTS),
    "map": (MapLesson, 1.6, export_map_network, map_network.WEIGHTS),
    "refiner": (RefinerLesson, 1.5, export_refiner, map_network.REFINER_WEIGHTS),
    "guard": (GuardLesson, 0.4, export_guard, guard.WEIGHTS),
}

parser = argparse.ArgumentParser(prog="python -m solver.training")
parser.add_argument("pictures", type=Path, help="a folder of sharp PNG or WebP pictures")
parser.add_argument("checkpoint", type=Path, help="the file to save progress in, and resume from")
parser.add_argument("--network", choices=list(NETWORKS), default="prior", help="(%(default)s)")
parser.add_argument("--hours", type=float, help="of processor time, in all")
parser.add_argument("--weights", type=Path, help="the file to write at the end")
arguments = parser.parse_args()
lesson, hours, export, weights = NETWORKS[arguments.network]

torch.set_num_threads(1)
torch.set_flush_denormal(True)
torch.manual_seed(0)
trainer = Trainer(lesson, arguments.pictures, arguments.checkpoint)
trainer.train(3600 * (arguments.hours or hours))
export(trainer.average, arguments.weights or weights)
