// Play, pause, speed and scrubbing for a replay. The address ends in #STEP or #SECONDS
// while it is paused.

const SPEEDS = [1, 2, 5, 10, 30, 100, 1000]; // Steps a second

class Player {
  constructor(page, replay) {
    Object.assign(this, { page, replay });
    byId("player").hidden = false;
    const { speed, usualSpeed } = replay.site.units;
    byId("speed").append(...SPEEDS.map((n) => new Option(speed(n), n, false, n === usualSpeed)));
    byId("scrub").max = replay.lastStep;
    byId("scrub").oninput = (event) => this.seek(Number(event.target.value));
    byId("scrub").onchange = () => this.bookmark();
    byId("play").onclick = () => (replay.speed ? this.pause() : this.play());
    byId("speed").onchange = () => replay.speed && this.play();
    addEventListener("keydown", (event) => this.press(event));
    addEventListener("hashchange", () => this.followBookmark());
    if (!this.followBookmark() && !matchMedia("(prefers-reduced-motion)").matches) this.play();
  }

  press(event) {
    const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const isTaken = event.target.matches(steps ? "input, select" : "#filter, select, button");
    if (isTaken || event.altKey || event.metaKey || !(steps || event.key === " ")) return;
    event.preventDefault();
    if (!steps) return byId("play").click();
    this.seek(this.replay.step + steps * (event.shiftKey ? 10 : 1));
    this.pause();
  }

  play() {
    if (this.replay.time === this.replay.lastStep) this.seek(0);
    this.replay.speed = Number(byId("speed").value);
    this.page.invalidate(true);
  }

  pause() {
    this.replay.speed = 0;
    this.seek(this.replay.step);
    this.bookmark();
  }

  seek(step) {
    this.replay.seek(step);
    this.page.invalidate(true);
  }

  bookmark() {
    if (!this.replay.speed) location.replace(`#${this.replay.step}`);
  }

  followBookmark() {
    const isGiven = /^#\d+(\.\d+)?$/.test(location.hash);
    if (isGiven) {
      this.replay.speed = 0;
      this.seek(Number(location.hash.slice(1)));
    }
    return isGiven;
  }

  show() {
    const { replay } = this;
    if (replay.time === replay.lastStep) replay.speed = 0;
    byId("scrub").value = replay.step;
    byId("play").setAttribute("aria-label", replay.speed ? "Pause" : "Play");
    setText(
      byId("position"),
      [replay.step, replay.lastStep].map(replay.site.units.clock).join(" / "),
    );
  }
}
