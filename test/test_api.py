import re

import pytest
from helpers import ROOT

from harr_ros import api
from harr_ros.nodes.common.settings import DESCRIPTIONS

API_PAGE = (ROOT / "docs" / "api.md").read_text()


def test_the_documented_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", API_PAGE, re.DOTALL)[1], {})
    harr, lookahead = map(int, re.findall(r"(\d+)%", capsys.readouterr().out))
    assert 0 < harr < lookahead


@pytest.mark.parametrize("delay", [0, 0.2])
def test_the_documented_policy_delivers(tmp_path, monkeypatch, delay):
    code = re.search(r"```python\n(# nearest.py.*?)```", API_PAGE, re.DOTALL)[1]
    (tmp_path / "nearest.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    scenario = api.load_scenario("three_fleet.yaml", policy="nearest:NearestFirst", rate=0.05)
    summary = api.simulate(scenario, 400, delay=delay)
    assert summary.completed >= 0.6 * summary.released > 5


@pytest.mark.parametrize(
    ("policy", "advice"),
    [
        ("nowhere:Policy", "No module named 'nowhere'.*PYTHONPATH"),
        ("json:JSONDecoder", "give a subclass of harr_ros.api.Policy that has plan"),
        ("lookahed", "did you mean 'lookahead'"),
    ],
)
def test_a_policy_that_cannot_be_loaded_is_refused(policy, advice):
    with pytest.raises(api.InputError, match=advice):
        api.simulate(api.load_scenario("small.yaml", policy=policy), 1)


def test_every_public_name_and_parameter_is_documented():
    assert [name for name in api.__all__ if f"`{name}" not in API_PAGE] == []
    ros_page = (ROOT / "docs" / "ros.md").read_text()
    assert [name for name in DESCRIPTIONS if f"`{name}`" not in ros_page] == []


def test_the_links_between_pages_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"
