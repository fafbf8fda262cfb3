"""As where pylsl's wheel brings no liblsl."""

import os

import numpy as np
import pytest

from tests.support.signals import eeg


@pytest.fixture
def without(cli, tmp_path):
    (tmp_path / "liblsl.so").write_text("no library")
    np.savetxt(tmp_path / "a.csv", eeg(20), header="fs=250\nCz (uV)", comments="")
    env = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    return lambda *words: cli(*(str(x).replace("@", f"{tmp_path}/") for x in words), env=env)


@pytest.mark.parametrize("command", ["run", "streams", "demo --no-browser", "replay @a.csv"])
def test_a_command_that_needs_it_says_how_to_get_it(without, command):
    run = without(*command.split())
    assert run.ends() == 2
    assert "conda install -c conda-forge liblsl" in run.output


def test_the_commands_for_files_work(without):
    assert without("correct", "@a.csv", "@b.xdf").ends() == 0
    assert without("analyze", "@a.csv", "--no-plots", "--out", "@analysis").ends() == 0
    review = without("review", "@a.csv", "--no-browser")
    review.says("is ready")
    assert review.stop() == 0
