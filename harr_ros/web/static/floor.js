// Draws the floor, and finds what lies under a pointer.

const SMALLEST_SYMBOL_PX = 7;
const SMALLEST_RADIUS_PX = 2.5;
const MOST_ROBOTS_WITH_ROUTES = 60;

class Floor {
  constructor(page) {
    Object.assign(this, { page, canvas: byId("floor"), ground: byId("ground") });
    this.camera = new Camera(this.canvas, {
      onMove: () => this.redrawGround(),
      onTap: (point) => page.source && this.tap(page.source.site, point),
      onHover: (point) => page.source && this.hover(page.source.site, point),
    });
    byId("routes").onclick = () => this.showRoutes(!this.showsRoutes);
  }

  // Only an operator has anything to do with a bare place or a lane.
  tap(site, point) {
    const { page, camera } = this;
    const { order, isSignedIn } = page.console ?? {};
    if (order?.isOpen) return order.pick(cellUnder(camera, site, point));
    page.select(this.thingAt(point) ?? (isSignedIn ? placeOrLaneUnder(camera, site, point) : null));
  }

  hover(site, point) {
    const isPicking = this.page.console?.order.isOpen;
    const cell = isPicking && cellUnder(this.camera, site, point);
    const thing = isPicking ? cell && placeAt(site, cell) : this.thingAt(point);
    this.canvas.title = thing?.name ?? sayLaneAt(this.camera, site, point);
    this.canvas.style.cursor = !thing ? "" : isPicking ? "crosshair" : "pointer";
  }

  open(site) {
    this.walls = site.grid.flatMap((row, y) =>
      [...row.matchAll(/[^.]+/g)].map((run) => [run.index, y, run.index + run[0].length - 1, y]),
    );
    byId("view").style.setProperty("--floor-aspect", site.height / site.width);
    this.camera.site = site;
    this.camera.fit();
    this.showRoutes(site.robots.length <= MOST_ROBOTS_WITH_ROUTES);
  }

  showRoutes(shown) {
    this.showsRoutes = shown;
    byId("routes").setAttribute("aria-pressed", shown);
    this.page.invalidate();
  }

  redrawGround() {
    this.hasGround = false;
    this.page.invalidate();
  }

  get symbolSize() {
    return Math.max(this.camera.scale, SMALLEST_SYMBOL_PX);
  }

  // What never moves is drawn once for each view of it.
  drawGround(site) {
    const { camera } = this;
    const [pen] = freshContext(this.ground);
    if (site.grid.length) this.drawGrid(pen, site);
    else drawLanes(pen, camera, site);
    for (const { parking, sources, destinations, chargers, colour, radius } of site.fleets) {
      // On lanes, the places of small vehicles are small too.
      const side = camera.scale * (site.grid.length ? 1 : Math.min(1, 3.2 * radius));
      const size = Math.max(side, SMALLEST_SYMBOL_PX);
      for (const cell of parking)
        square(pen, camera.toScreen(cell), side * 0.8, { fill: colour, alpha: 0.16 });
      for (const cell of sources) drawEnd(pen, camera.toScreen(cell), size, colour, true);
      for (const cell of destinations) drawEnd(pen, camera.toScreen(cell), size, colour, false);
      for (const cell of chargers) drawCharger(pen, camera.toScreen(cell), size);
    }
    const names = [
      ...site.places.map(([, cell]) => cell),
      ...site.stations.map(({ dock }) => dock),
    ];
    const above = names.map((cell) => camera.toScreen(cell));
    labelLanes(
      pen,
      camera,
      site,
      above.map(([x, y]) => [x, y - camera.scale / 2 - 10, 30]),
    );
    this.hasGround = true;
  }

  drawGrid(pen, site) {
    const { camera } = this;
    const snap = (pixels) => Math.round(pixels * devicePixelRatio) / devicePixelRatio;
    const corner = (x, y) => camera.toScreen([x - 0.5, y - 0.5]).map(snap);
    const box = ([x0, y0, x1, y1]) => {
      const [[left, top], [right, bottom]] = [corner(x0, y0), corner(x1 + 1, y1 + 1)];
      pen.rect(left, top, right - left, bottom - top);
    };
    for (const fleet of site.fleets)
      paint(pen, () => fleet.region.forEach(box), { fill: fleet.colour, alpha: 0.09 });
    const rule = () => {
      for (let x = 1; x < site.width; x++) polyline(pen, [corner(x, 0), corner(x, site.height)]);
      for (let y = 1; y < site.height; y++) polyline(pen, [corner(0, y), corner(site.width, y)]);
    };
    if (camera.scale >= 9) paint(pen, rule, { stroke: theme.card, alpha: 0.7 });
    paint(pen, () => this.walls.forEach(box), { fill: theme.wall });
    paint(pen, () => box([0, 0, site.width - 1, site.height - 1]), { stroke: theme.wall });
  }

  draw(source, selection) {
    const [{ site, frame }, { camera, symbolSize: size }] = [source, this];
    if (!this.hasGround) this.drawGround(site);
    const [pen] = freshContext(this.canvas);
    if (frame !== this.frame)
      Object.assign(this, { frame, routes: null, piles: pilesOf(frame.tasks) });
    if (this.showsRoutes) this.drawAllRoutes(pen, source, selection ? 0.12 : 0.3);
    const width = clamp(camera.scale / 8, 2, 5);
    for (const lane of new Set(frame.closures.cells.flatMap((cell) => site.lanesAt(cell))))
      markLane(pen, camera, lane, { stroke: theme.alert, width, dash: [width, width], alpha: 0.6 });
    if (selection?.kind === "lane") {
      const style = { stroke: theme.ink, width: Math.max(8, camera.scale * 0.7), alpha: 0.25 };
      markLane(pen, camera, site.lanes[selection.lane], style);
    }
    for (const cell of frame.closures.cells)
      cross(pen, camera.toScreen(cell), size * 0.3, { stroke: theme.alert, width: 2 });
    const focus = focusOf(source, selection);
    for (const stretch of focus.stretches) this.drawStretch(pen, stretch);
    for (const station of frame.stations)
      drawDock(pen, camera.toScreen(station.dock), size, station);
    for (const pile of this.piles)
      drawPayload(pen, camera.toScreen(pile[0].source), size, pile.length);
    this.drawNames(pen, source);
    for (const robot of site.robots) {
      const cell = source.position(robot.number);
      const state = frame.robots[robot.number];
      if (!cell || !state) continue;
      const radius = Math.max(robot.radius * camera.scale, SMALLEST_RADIUS_PX);
      if (site.frame) drawVehicle(pen, camera.toScreen(cell), radius, cell[2] ?? 0, robot, state);
      else drawRobot(pen, camera.toScreen(cell), size, robot, state);
    }
    if (site.frame) drawScale(pen, camera, site);
    if (focus.cell && selection.kind !== "lane")
      circle(pen, camera.toScreen(focus.cell), size * 0.7 + 4, { stroke: theme.ink, width: 2.5 });
    this.page.console?.order.draw(pen, camera, size);
  }

  drawAllRoutes(pen, source, alpha) {
    const { camera } = this;
    this.routes ??= source.site.robots.flatMap(({ number }) =>
      source.stretches(number).slice(0, 1),
    );
    for (const fleet of source.site.fleets) {
      const own = this.routes.filter(({ robot }) => robot.fleet === fleet);
      const trace = () =>
        own.forEach(({ cells }) =>
          polyline(
            pen,
            cells.map((cell) => camera.toScreen(cell)),
          ),
        );
      paint(pen, trace, { stroke: fleet.colour, width: clamp(camera.scale / 10, 1, 4), alpha });
    }
  }

  // Solid with a payload on board, dashed without.
  drawStretch(pen, { robot, cells, operation }) {
    const points = cells.map((cell) => this.camera.toScreen(cell));
    const [width, colour] = [clamp(this.camera.scale / 5, 2.5, 8), robot.fleet.colour];
    const dash = operation?.kind === "unload" ? [] : [1.4 * width, width];
    paint(pen, () => polyline(pen, points), { stroke: theme.card, width: width + 3 });
    paint(pen, () => polyline(pen, points), { stroke: colour, width, dash });
    if (points.length)
      circle(pen, points.at(-1), width * 1.2, { fill: colour, stroke: theme.card, width: 1.5 });
  }

  drawNames(pen, { site, frame }) {
    const { camera } = this;
    const style = {
      size: clamp(camera.scale * 0.55, 9, 14),
      align: "center",
      halo: true,
      room: 120,
    };
    const label = (text, cell, side, bold) => {
      const [x, y] = camera.toScreen(cell);
      write(pen, text, x, y + side * (this.symbolSize / 2 + style.size * 0.8), {
        ...style,
        bold,
        colour: theme.ink,
      });
    };
    if (camera.scale >= (site.places.length > 20 ? 24 : 12))
      site.places.forEach(([name, cell]) => label(name, cell, -1));
    if (camera.scale < (site.stations.length > 8 ? 7 : 3)) return;
    for (const station of frame.stations) {
      label(station.name, station.dock, -1, true);
      label(sayFill(station), station.dock, 1);
    }
  }

  thingAt(point) {
    const { source } = this.page;
    const things = [
      ...source.site.robots.map(({ name, number }) => ["robot", name, source.position(number)]),
      ...source.frame.stations.map(({ name, dock }) => ["station", name, dock]),
      ...pilesOf(source.frame.tasks).map(([{ id, source: cell }]) => ["task", id, cell]),
    ];
    let [nearest, reach] = [null, Math.max(16, this.camera.scale * 0.75)];
    for (const [kind, name, cell] of things) {
      const distance = cell ? distanceBetween(point, this.camera.toScreen(cell)) : Infinity;
      if (distance < reach) [nearest, reach] = [{ kind, name }, distance];
    }
    return nearest;
  }
}

// Returns the tasks whose payloads still lie at their sources, in a list for each source.
function pilesOf(tasks) {
  const piles = new Map();
  for (const task of tasks.filter(isAtSource)) addTo(piles, keyOf(task.source), task);
  return [...piles.values()];
}

// Returns where the selection is, and what lies ahead of it.
function focusOf(source, selection) {
  const [{ site }, { kind, name } = {}] = [source, selection ?? undefined];
  if (kind === "place") return { cell: selection.cell, stretches: [] };
  if (kind === "lane")
    return { cell: between(...endsOf(site.lanes[selection.lane]), 0.5), stretches: [] };
  const task = kind === "task" && source.task(name);
  const robot = site.robot.get(kind === "robot" ? name : task?.state === "carried" && task.robot);
  const cell = robot && source.position(robot.number);
  if (!task) {
    const dock = kind === "station" && site.station.get(name)?.dock;
    return { cell: cell ?? dock, stretches: robot ? source.stretches(robot.number) : [] };
  }
  if (task.state === "aborted") return { stretches: [] };
  const lying =
    task.state === "done"
      ? task.destination
      : (site.station.get(task.station)?.dock ?? task.source);
  return { cell: cell ?? lying, stretches: source.journey(name) };
}
