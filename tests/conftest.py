import math
import os

from solver import wisdom

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# New plans round differently, and some tests compare two runs bit for bit.
wisdom.WORTHWHILE_SECONDS = math.inf
