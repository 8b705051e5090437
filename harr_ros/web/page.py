"""Puts the files of static/ together as one page that needs nothing else."""

import gzip
import json
from base64 import b64encode
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from string import Template

from harr_ros.web.recording import Recording

_STATIC = Path(__file__).parent / "static"
_SCRIPTS = (
    *("site", "units", "canvas", "tracks", "live", "replay", "camera", "symbols", "lanes"),
    *("floor", "timeline", "charts", "words", "lists", "details", "player", "main"),
)
"""They become one script, in this order, and so share one scope."""


def build_page(recording: Recording | None = None) -> bytes:
    """Return the live page or, given a recording, its replay."""
    script = "\n".join(_read(f"{name}.js") for name in _SCRIPTS)
    style, packed = _read("page.css"), ""
    if recording:
        # In Base64, no name can be mistaken for markup.
        packed = b64encode(gzip.compress(to_json(asdict(recording)).encode(), 6, mtime=0)).decode()
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; img-src data:; "
        f"""connect-src {"'none'" if recording else "'self'"}; base-uri 'none'"""
    )
    page = Template(_read("page.html"))
    return page.substitute(policy=policy, style=style, script=script, recording=packed).encode()


def to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist())


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
