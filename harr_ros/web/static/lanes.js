// Draws lanes with their directions, speed limits and nodes, and a scale in metres.

const NODE_DOTS_FROM_PX = 14; // To a tile
const NODE_NAMES_FROM_PX = 30;
const SIGNS_FROM_PX = 20;
const SLOW_DASH = [3, 3];

function drawLanes(pen, camera, site) {
  const { scale } = camera;
  const colourOf = (number) => site.fleets[number]?.colour ?? theme.soft;
  for (const number of [-1, ...site.fleets.keys()]) {
    const [own, stroke] = [site.lanes.filter(({ fleet }) => fleet === number), colourOf(number)];
    const trace = (lanes) => () =>
      lanes.forEach(({ points }) =>
        polyline(
          pen,
          points.map((cell) => camera.toScreen(cell)),
        ),
      );
    // A lane is as wide as the floor that the fleet's largest vehicle sweeps.
    const width = Math.max(4, 2 * scale * (site.fleets[number]?.radius ?? 0.2));
    pen.lineCap = "round";
    paint(pen, trace(own), { stroke, width, alpha: 0.13 });
    pen.lineCap = "butt";
    paint(pen, trace(own.filter(({ speed }) => !speed)), { stroke, alpha: 0.3 });
    paint(pen, trace(own.filter(({ speed }) => speed)), { stroke, width: 1.5, dash: SLOW_DASH });
  }
  const reach = clamp(scale / 5, 2, 9);
  for (const { marks, fleet } of site.lanes.filter(({ one_way }) => one_way)) {
    for (const mark of marks)
      drawDirection(pen, camera.toScreen(mark), mark[2], reach, colourOf(fleet));
  }
  if (scale < NODE_DOTS_FROM_PX) return;
  for (const [, cell] of site.nodes)
    circle(pen, camera.toScreen(cell), clamp(scale / 16, 1.2, 3), { fill: theme.soft, alpha: 0.7 });
}

function markLane(pen, camera, lane, style) {
  const points = lane.points.map((cell) => camera.toScreen(cell));
  paint(pen, () => polyline(pen, points), style);
}

function drawDirection(pen, point, heading, reach, colour) {
  drawArrowhead(pen, point, heading, [-reach, reach, 1.7 * reach], colour, 0.6);
}

// Speed limits and the names of nodes, as far as they have room beside what is `taken`.
function labelLanes(pen, camera, site, taken) {
  const [{ scale }, [width, height]] = [camera, camera.size];
  const label = (text, [x, y], style) => {
    if (x < 0 || y < 0 || x > width || y > height) return;
    const half = Math.min(2.8 * text.length, 60);
    if (taken.some((box) => Math.abs(box[0] - x) < box[2] + half && Math.abs(box[1] - y) < 13))
      return;
    taken.push([x, y, half]);
    write(pen, text, x, y, { size: 10, align: "center", halo: true, room: 120, ...style });
  };
  for (const { speed, marks } of scale < SIGNS_FROM_PX ? [] : site.lanes) {
    if (!speed || !marks.length) continue;
    const mark = marks[marks.length >> 1];
    const [[x, y], isUpright] = [camera.toScreen(mark), Math.abs(Math.sin(mark[2])) > 0.5];
    label(saySpeed(speed), isUpright ? [x + 30, y] : [x, y - 13], { colour: theme.ink });
  }
  // Orders name their sources and destinations, so these come first, and from further out.
  const ends = new Set(site.fleets.flatMap((f) => [...f.sources, ...f.destinations]).map(keyOf));
  const isEnd = ([name, cell]) => ends.has(keyOf(cell)) && site.nameOf(cell) === name;
  const nodes = [
    ...(scale < NODE_DOTS_FROM_PX ? [] : site.nodes.filter(isEnd)),
    ...(scale < NODE_NAMES_FROM_PX ? [] : site.nodes),
  ];
  for (const [name, cell] of nodes) {
    const [[x, y], key] = [camera.toScreen(cell), keyOf(cell)];
    if (!site.stationAt.has(key)) label(name, [x, y + scale / 2 + 5]);
  }
}

const saySpeed = (speed) => `${+speed.toFixed(2)} m/s`;

// Returns the name of the node under a pointer, or else the rules of the lane there.
function sayLaneAt(camera, site, point) {
  const gap = (cell) => distanceBetween(point, camera.toScreen(cell));
  const reach = Math.max(7, camera.scale / 2);
  const nodes = site.nodes.filter(([, cell]) => gap(cell) < reach);
  const [node] = nodes.sort((a, b) => gap(a[1]) - gap(b[1]));
  if (node) return `${node[0]} at ${site.sayPosition(node[1])}`;
  const lane = laneUnder(camera, site, point);
  return lane ? lane.name + (lane.speed ? `, at most ${saySpeed(lane.speed)}` : "") : "";
}

function drawScale(pen, camera, site) {
  const perMetre = camera.scale / site.tileMetres;
  const decade = 10 ** Math.floor(Math.log10(90 / perMetre));
  const metres = [5, 2, 1].map((n) => n * decade).find((each) => each * perMetre <= 90) ?? decade;
  const [left, right, y] = [14, 14 + metres * perMetre, 24];
  const corners = [
    [left, y - 4],
    [left, y],
    [right, y],
    [right, y - 4],
  ];
  paint(pen, () => polyline(pen, corners), { stroke: theme.soft });
  write(pen, `${+metres.toPrecision(1)} m`, right + 6, y - 2, { halo: true });
}

function laneLegend({ lanes }) {
  const line = (pen, [x, y], dash) =>
    paint(
      pen,
      () =>
        polyline(pen, [
          [x - 9, y],
          [x + 9, y],
        ]),
      { stroke: theme.soft, dash },
    );
  const arrow = (pen, at) => {
    line(pen, at);
    drawDirection(pen, at, 0, 4, theme.ink);
  };
  return [
    lanes.some(({ one_way }) => one_way) && ["one-way", arrow],
    lanes.some(({ speed }) => speed) && ["speed limit", (pen, at) => line(pen, at, SLOW_DASH)],
  ].filter(Boolean);
}
