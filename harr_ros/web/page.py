"""Puts the files of static/ together as one page that needs nothing else."""

import gzip
import json
import re
from base64 import b64encode
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from string import Template

from harr_ros.web.recording import Recording

_STATIC = Path(__file__).parent / "static"
_SCRIPTS = (
    *("site", "units", "canvas", "tracks", "camera", "symbols", "lanes", "places", "floor"),
    *("timeline", "charts", "words", "rows", "lists", "details"),
)
"""They become one script, in this order, and so share one scope."""
_LIVE = ("live", "api", "search", "actions", "order", "problems", "console")
_REPLAY = ("replay", "player")
_LIVE_MARKUP = re.compile("<!-- live -->.*?<!-- /live -->", re.DOTALL)


def build_page(recording: Recording | None = None) -> bytes:
    """Return the live page or, given a recording, its replay."""
    names = (*_SCRIPTS, *(_REPLAY if recording else _LIVE), "main")
    script = "\n".join(_read(f"{name}.js") for name in names)
    markup, style, packed = _read("page.html"), _read("page.css"), ""
    if recording:
        markup = _LIVE_MARKUP.sub("", markup)
        # In Base64, no name can be mistaken for markup.
        packed = b64encode(gzip.compress(to_json(asdict(recording)).encode(), 6, mtime=0)).decode()
    else:
        style += _read("console.css")
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; img-src data:; "
        f"""connect-src {"'none'" if recording else "'self'"}; base-uri 'none'; """
        "form-action 'none'"
    )
    page = Template(markup)
    return page.substitute(policy=policy, style=style, script=script, recording=packed).encode()


def to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist())


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
