"""Processor time that a replay takes for a frame, in headless Chromium with no graphics card."""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

FRAMES = 300
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
# The page is told of 60 frames a second whatever it gets, so a busy machine changes nothing.
PLAY = """frames => new Promise(done => {
    const draw = harr.draw.bind(harr);
    let ms = performance.now();
    harr.player.seek(harr.source.lastStep / 2);
    harr.draw = () => (frames-- > 0 ? draw(ms += 1000 / 60) : done());
})"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replay", type=Path, help="a page that `harr view` has written")
    replay = parser.parse_args().replay
    if not replay.is_file():
        parser.error(f"{replay}: no such file; make one with `harr view TRACE`")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(replay.resolve().as_uri())
        page.get_by_text("Replay", exact=True).wait_for()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.evaluate(PLAY, FRAMES)
        seconds = {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}
    total, script = (1000 * seconds[key] / FRAMES for key in ("TaskDuration", "ScriptDuration"))
    print(f"{total:.1f} ms a frame on the page's thread, {script:.1f} ms of it in script")


if __name__ == "__main__":
    main()
