"""What `harr site` and `harr task` make of a manager's answer."""

import pytest
from helpers.command_line import harr

from harr_ros.cli import remote
from harr_ros.nodes.answers import unstored_answer


@pytest.mark.parametrize("command", ["site pause", "site status", "task list", "task abort A17"])
def test_a_manager_that_cannot_store_makes_the_command_fail(command, monkeypatch):
    monkeypatch.setattr(remote, "call_site", lambda kind, *_: unstored_answer(kind, "disk full"))
    assert "is stopping" in harr(*command.split(), status=2).err
