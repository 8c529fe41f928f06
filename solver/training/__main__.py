"""`python -m solver.training PICTURES CHECKPOINT [--hours H] [--weights FILE]`"""

import argparse
from pathlib import Path

import torch

from solver.learned.denoiser import WEIGHTS
from solver.training.export import export
from solver.training.trainer import Trainer

parser = argparse.ArgumentParser(prog="python -m solver.training")
parser.add_argument("pictures", type=Path, help="a folder of sharp PNG or WebP pictures")
parser.add_argument("checkpoint", type=Path, help="the file to save progress in, and resume from")
parser.add_argument("--hours", type=float, default=3.01, help="of processor time, in all")
parser.add_argument("--weights", type=Path, default=WEIGHTS, help="the file to write at the end")
arguments = parser.parse_args()

torch.set_num_threads(1)
torch.set_flush_denormal(True)
torch.manual_seed(0)
trainer = Trainer(arguments.pictures, arguments.checkpoint)
trainer.train(3600 * arguments.hours)
export(trainer.average, arguments.weights)
