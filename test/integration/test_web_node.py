"""The web node of a running site."""

import json
import re

from helpers.processes import wait_for
from helpers.requests import news
from helpers.tiny_site import write_site


def test_harr_up_serves_the_state_on_loopback_and_keeps_its_json_clean(processes, tmp_path):
    site = write_site(tmp_path)
    up = processes.harr("up", site, "--web", "--web-port", 0, "--step-time", 0.01, "--json")
    port = int(wait_for(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/", up.log))[1])

    def posts_after_a_delivery():
        posts = news(port)["posts"]
        is_whole = posts.keys() >= {"metrics", "stations", "west/robots", "east/plans"}
        return is_whole and posts["metrics"]["completed"] and posts

    posts = wait_for(posts_after_a_delivery)
    assert [robot["name"] for robot in posts["west/robots"]["robots"]] == ["west_1", "west_2"]
    assert posts["stations"]["stations"][0]["dock"] == posts["plan"]["stations"][0]["dock"]
    assert json.loads(up.interrupt().output)["completed"] >= posts["metrics"]["completed"]


def test_a_token_file_that_cannot_be_used_is_never_ignored(processes):
    for name, words in (("token", "token: no such file"), ("", "--web-token-file is empty")):
        assert words in processes.harr("up", "--web-token-file", name).finish(2).log
