"""What a command does when nobody reads its output, and when its set-up takes long."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from harr_ros import progress
from harr_ros.cli.main import main


def run(words, stdout, stderr=subprocess.PIPE, unbuffered=""):
    command = [sys.executable, "-m", "harr_ros", *words.split()]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    return subprocess.run(command, stdout=stdout, stderr=stderr, env=environment, text=True)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize(
    ("words", "unbuffered"),
    [("--help", ""), ("check small.yaml", ""), ("sim small.yaml --steps 5 --policy harr", "1")],
)
def test_a_command_ends_quietly_when_its_reader_has_left(words, unbuffered, closed_pipe):
    done = run(words, closed_pipe, unbuffered=unbuffered)
    assert (done.returncode, done.stderr) == (141, "")


def test_errors_may_go_into_the_closed_pipe_too(closed_pipe):
    assert run("check missing.yaml", closed_pipe, closed_pipe).returncode == 141


def test_output_that_cannot_be_written_is_an_error():
    with Path("/dev/full").open("w") as full:
        done = run("check small.yaml", full)
    assert done.returncode == 2
    assert done.stderr == "harr: cannot write the output: No space left on device\n"


def test_only_long_set_up_is_reported_and_never_among_the_results(capsys, monkeypatch):
    words = ["sim", "two_fleet.yaml", "--steps", "50", "--rate", "0.2", "--json"]
    assert main(words) == 0
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.001)
    assert main(words) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["steps"] == 50
    assert "harr: planning the first legs, step " in err
