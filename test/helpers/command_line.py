"""Runs `harr` in the test's own process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

from harr_ros.cli.main import main


def harr(*words, status=0):
    """Check the exit status, and return what was printed as `out` and `err`."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        actual = main([str(word) for word in words])
    assert actual == status, err.getvalue()
    return SimpleNamespace(out=out.getvalue(), err=err.getvalue())
