"""The files that ship with the program."""

from dataclasses import dataclass
from pathlib import Path

import iadmm_gui


def resource(name: str) -> Path:
    """A shipped file: inside the package when installed, beside it in a checkout."""
    package = Path(iadmm_gui.__file__).parent
    installed = package / "resources"
    return (installed if installed.is_dir() else package.parent / "resources") / name


@dataclass(frozen=True)
class Sample:
    """A shipped image. `blurry` ones are for restoring, the others for simulating."""

    title: str
    file: str
    blurry: bool = False

    @property
    def path(self) -> Path:
        return resource(f"samples/{self.file}")


SAMPLES = (
    Sample("Photographer", "camera.png"),
    Sample("Astronaut", "astronaut.png"),
    Sample("Cat", "chelsea.png"),
    Sample("Coffee", "coffee.png"),
    Sample("Handwriting", "text.png"),
    Sample("Cell", "cell.png"),
    Sample("Specimen (a volume)", "specimen.ome.tif"),
    Sample("Clock (really blurred)", "clock_motion.png", blurry=True),
)
