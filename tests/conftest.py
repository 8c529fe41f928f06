import math
import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run side by side, and BLAS's idle threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from solver.runtime import wisdom

# New plans round differently, and some tests compare two runs bit for bit.
wisdom.WORTHWHILE_SECONDS = math.inf
