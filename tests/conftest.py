import math
import os

from solver.runtime import wisdom

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# New plans round differently, and some tests compare two runs bit for bit.
wisdom.WORTHWHILE_SECONDS = math.inf
