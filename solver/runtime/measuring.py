"""The child process that measures FFTW's plans for one size, and prints what it learnt."""

import json
import os
import sys

from solver.runtime import wisdom
from solver.runtime.fourier import Transform


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(5)
    shape, dtype = json.loads(sys.argv[1])
    Transform(tuple(shape), dtype).measure()
    sys.stdout.buffer.write(wisdom.export())
