import re
from pathlib import Path

from harr_ros import api
from harr_ros.nodes.common.settings import DESCRIPTIONS

ROOT = Path(__file__).parents[1]
API_PAGE = (ROOT / "docs" / "api.md").read_text()


def test_the_documented_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", API_PAGE, re.DOTALL)[1], {})
    harr, lookahead = map(int, re.findall(r"(\d+)%", capsys.readouterr().out))
    assert 0 < harr < lookahead


def test_every_public_name_and_parameter_is_documented():
    assert [name for name in api.__all__ if f"`{name}" not in API_PAGE] == []
    ros_page = (ROOT / "docs" / "ros.md").read_text()
    assert [name for name in DESCRIPTIONS if f"`{name}`" not in ros_page] == []


def test_the_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
