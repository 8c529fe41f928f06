"""The named settings. This is the one definition of the paper's experiment."""

from solver.blur.kinds import GaussianBlur
from solver.settings import Settings

PAPER_BLUR = GaussianBlur(7, 17)
PAPER_NOISE = 1e-5

PAPER = Settings(
    penalty="tv-half",
    alpha=0.5,
    delta=0.001,
    epsilon=0.001,
    sigma=1e-9,
    max_iterations=500,
    stop_on_rise=True,
    boundary="periodic",
    colour="rgb",
    data_term="plain",
)
"""The paper's IADMM. Its ADMM is the same with `penalty="tv1", alpha=0`."""

RECOMMENDED = Settings(epsilon=0.002, max_iterations=500, boundary="periodic", data_term="plain")
"""Settings for a simulated blur, with δ and σ chosen to suit it and its noise."""

PRESETS = {"paper": PAPER, "recommended": RECOMMENDED}
