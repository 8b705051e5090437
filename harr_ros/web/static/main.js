// Ties a source to the views, and draws whenever something has changed.

const PANEL_MS = 200; // Text that changes more often cannot be read.

class Page {
  constructor() {
    Object.assign(this, { source: null, selection: null, isStale: true, panelsDue: 0 });
    readTheme();
    this.floor = new Floor(this);
    this.timeline = new Timeline(this);
    this.lists = new Lists(this);
    this.details = new Details(this);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.restyle();
    addEventListener("resize", () => this.restyle());
    const tick = (ms) => {
      requestAnimationFrame(tick);
      if (this.source) this.draw(ms);
    };
    requestAnimationFrame(tick);
  }

  open(source) {
    const { site } = source;
    Object.assign(this, { source, selection: null });
    document.title = `${site.name} · harr`;
    setText(byId("name"), site.name);
    setText(byId("policy"), `policy: ${site.policy}`).hidden = !site.policy;
    setText(byId("clock-name"), site.units.clockName);
    document.body.dataset.clock = site.units.clockName;
    labelCharts(site);
    this.timeline.open(site);
    this.floor.open(site);
    this.lists.refilter();
    this.console?.open();
    this.restyle();
  }

  restyle() {
    readTheme();
    if (this.source) showLegend(this.source.site);
    this.floor.redrawGround();
    this.invalidate(true);
  }

  select(selection) {
    this.selection = selection;
    const [{ camera }, cell] = [this.floor, selection && focusOf(this.source, selection).cell];
    if (cell) {
      camera.reveal(cell);
      byId("details").dataset.side =
        camera.toScreen(cell)[0] < camera.size[0] / 2 ? "right" : "left";
    }
    if (selection) {
      byId("stage").scrollIntoView({ block: "nearest" });
      if (document.activeElement.matches("button:focus-visible")) this.details.open();
    }
    this.invalidate(true);
  }

  // Panels do not wait for the next picture: a key that came first would act on the old ones.
  invalidate(panelsToo = false) {
    this.isStale = true;
    if (panelsToo) queueMicrotask(() => this.source && this.showPanels(performance.now()));
  }

  announce(status, notice = "") {
    setText(byId("status"), status).dataset.state = status;
    setText(byId("notice"), notice).hidden = !notice;
  }

  draw(ms) {
    const { source, selection } = this;
    if (source.advance(ms) || this.isStale) {
      this.isStale = false;
      this.floor.draw(source, selection);
      this.timeline.draw(source, selection);
      this.player?.show();
    }
    if (source.frame !== this.panelFrame && ms >= this.panelsDue) this.showPanels(ms);
  }

  showPanels(ms) {
    const { source, selection } = this;
    Object.assign(this, { panelFrame: source.frame, panelsDue: ms + PANEL_MS });
    setText(byId("step"), source.site.units.clock(source.frame.step));
    drawCharts(source);
    this.lists.show(source, selection);
    this.details.show(source, selection);
    this.console?.show(source, selection);
  }
}

function watchLive(page) {
  page.console = new Console(page);
  follow((posts) => {
    if (!posts)
      return page.announce(
        "Reconnecting",
        "The site has stopped or cannot be reached. This page goes on when it is back.",
      );
    // Only a web node that this page has not heard before sends the plan.
    if (posts.plan) page.open(new Live(posts.plan, new Search(page)));
    page.source.hear(posts, performance.now());
    page.announce(page.source.frame.closures.paused ? "Paused" : "Live", page.source.warning);
  });
}

async function watchReplay(page, packed) {
  page.announce("Loading");
  page.open(new Replay(await unpack(packed)));
  page.player = new Player(page, page.source);
  page.announce("Replay");
}

const page = (window.harr = new Page());
const packed = byId("recording").textContent;
if (packed)
  watchReplay(page, packed).catch((error) =>
    page.announce("Error", `This replay cannot be shown: ${error}`),
  );
else watchLive(page);
