import pytest

from iadmm_gui.cli import main
from tests.pictures import sample, save


@pytest.fixture
def iadmm(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def sharp(tmp_path):
    return save(tmp_path / "sharp.png", sample(side=96))
