"""`python -m solver.training PICTURES CHECKPOINT [--hours H]`"""

import argparse
from pathlib import Path

import torch

from solver.training.trainer import Trainer

parser = argparse.ArgumentParser(prog="python -m solver.training")
parser.add_argument("pictures", type=Path, help="a folder of sharp PNG or WebP pictures")
parser.add_argument("checkpoint", type=Path, help="the file to save progress in, and resume from")
parser.add_argument("--hours", type=float, default=3.5, help="of processor time, in all")
arguments = parser.parse_args()

torch.set_num_threads(1)
torch.set_flush_denormal(True)
torch.manual_seed(0)
Trainer(arguments.pictures, arguments.checkpoint).train(3600 * arguments.hours)
