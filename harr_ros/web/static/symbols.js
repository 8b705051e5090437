// The things on the floor, each drawn around a point for a tile of `size` pixels, and their legend.

// Each fleet has a shape as well as a colour: corners, radius and turn. No corners is a circle.
const SHAPES = [
  [0, 0.44, 0],
  [4, 0.55, 0.125],
  [6, 0.48, 0],
  [4, 0.54, 0],
  [5, 0.5, -0.25],
];

function square(pen, [x, y], side, style) {
  paint(pen, () => pen.roundRect(x - side / 2, y - side / 2, side, side, side / 7), style);
}

function circle(pen, [x, y], radius, style) {
  paint(pen, () => pen.arc(x, y, radius, 0, 2 * Math.PI), style);
}

function cross(pen, [x, y], reach, style) {
  const arm = (slope) =>
    polyline(pen, [
      [x - reach, y - reach * slope],
      [x + reach, y + reach * slope],
    ]);
  paint(pen, () => [1, -1].forEach(arm), style);
}

function drawPayload(pen, point, size, count = 1) {
  const edge = theme["payload-edge"];
  const style = { fill: theme.payload, stroke: edge, width: clamp(size / 20, 0.5, 2) };
  square(pen, point, size * (count > 1 ? 0.66 : 0.46), style);
  if (count > 1 && size >= 12) {
    write(pen, String(count), point[0], point[1] + 0.5, {
      colour: edge,
      size: size * 0.44,
      align: "center",
      bold: true,
    });
  }
}

const isResting = (state) => state === "idle" || state === "closed";

function drawRobot(pen, point, size, robot, state) {
  drawBody(pen, point, size, robot.fleet, isResting(state.state));
  drawLoad(pen, point, size, robot, state);
  drawState(pen, point, size, state.state);
  drawGauge(pen, point, size, state);
}

// The disc is its true size. Where there is room, the fleet's shape is inside.
function drawVehicle(pen, point, radius, heading, robot, state) {
  const [{ fleet }, isIdle] = [robot, isResting(state.state)];
  const edge = clamp(radius / 10, 1, 2);
  const isPlain = radius < 9;
  const fill = isPlain && !isIdle ? fleet.colour : theme.card;
  circle(pen, point, radius - edge / 2, { fill, stroke: fleet.colour, width: edge });
  if (!isPlain) {
    if (!isIdle) circle(pen, point, radius, { fill: fleet.colour, alpha: 0.3 });
    drawBody(pen, point, 1.3 * radius, fleet, isIdle, heading);
  }
  const drawNose = (shape, colour) =>
    drawArrowhead(
      pen,
      point,
      heading,
      shape.map((part) => part * radius),
      colour,
    );
  if (!isPlain) drawNose([0.52, 1, 0.8], theme.ink);
  else if (state.payload) drawNose([0.3, 1, 1.1], "#fff");
  else drawNose([-0.35, 0.8, 1.15], isIdle ? fleet.colour : "#fff");
  drawLoad(pen, point, radius * (isPlain ? 1.9 : 1.6), robot, state);
  drawState(pen, point, 2 * radius, state.state);
  drawGauge(pen, point, 2 * radius, state);
}

// A bar below a robot, if its charge is known.
function drawGauge(pen, [x, y], size, { charge }) {
  if (!(charge >= 0)) return;
  const [width, height] = [Math.max(12, 0.8 * size), clamp(size / 7, 3.5, 8)];
  const bar = (part) => () => pen.rect(x - width / 2, y + size / 2 + 2, width * part, height);
  const isLow = charge <= LOW_CHARGE;
  paint(pen, bar(1), { fill: theme.card });
  paint(pen, bar(charge), { fill: isLow ? theme.alert : theme.charge });
  paint(pen, bar(1), { stroke: isLow ? theme.alert : theme.soft, width: 0.75 });
}

function drawBolt(pen, [x, y], reach, fill) {
  const half = [
    [0.25, -1],
    [-0.6, 0.18],
    [-0.08, 0.18],
  ];
  const corners = [reach, -reach].flatMap((far) => half.map(([a, b]) => [x + a * far, y + b * far]));
  paint(pen, () => polyline(pen, corners), { fill });
}

function drawCharger(pen, point, size) {
  square(pen, point, size, { stroke: theme.charge, width: clamp(size / 14, 1, 3) });
  drawBolt(pen, point, size * 0.36, theme.charge);
}

// Its back and its tip are so far ahead of the point.
function drawArrowhead(pen, [x, y], heading, [back, tip, width], fill, alpha) {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  const corner = (ahead, aside) => [x + cos * ahead - sin * aside, y + sin * ahead + cos * aside];
  const corners = [corner(tip, 0), corner(back, width / 2), corner(back, -width / 2)];
  paint(pen, () => polyline(pen, corners), { fill, alpha });
}

function drawBody(pen, point, size, fleet, isIdle, heading = 0) {
  const [[x, y], [corners, radius, turn]] = [point, SHAPES[fleet.number % SHAPES.length]];
  const style = isIdle
    ? { fill: theme.card, stroke: fleet.colour, width: Math.max(1, size / 12) }
    : { fill: fleet.colour };
  const reach = radius * size * (isIdle ? 0.9 : 1);
  const corner = (_, index) => {
    const angle = heading + 2 * Math.PI * (index / corners + turn);
    return [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];
  };
  if (corners) paint(pen, () => polyline(pen, Array.from({ length: corners + 1 }, corner)), style);
  else circle(pen, point, reach, style);
}

// Draws a robot's payload, or else its number.
function drawLoad(pen, [x, y], size, { tag }, { state, payload }) {
  if (payload) drawPayload(pen, [x, y], size);
  else if (size >= 16) {
    const colour = isResting(state) ? theme.ink : "#fff";
    write(pen, tag, x, y + 0.5, {
      colour,
      size: size * (tag.length > 2 ? 0.32 : 0.42),
      align: "center",
      bold: true,
    });
  }
}

function drawState(pen, point, size, state) {
  const badge = [point[0] + size * 0.36, point[1] - size * 0.36];
  if (state === "stuck" || state === "closed") {
    const radius = Math.max(5, size * 0.3);
    circle(pen, badge, radius, { fill: theme.alert, stroke: theme.card });
    cross(pen, badge, radius * 0.4, { stroke: theme.card, width: radius / 3 });
  } else if (state === "charging") {
    const radius = Math.max(5, size * 0.26);
    circle(pen, badge, radius, { fill: theme.charge, stroke: theme.card });
    drawBolt(pen, badge, radius * 0.75, theme.card);
  } else if (state === "waiting" && size >= 11) {
    circle(pen, badge, size * 0.23, { fill: theme.ink, stroke: theme.card });
    const bar = (offset) =>
      pen.rect(badge[0] + offset * size, badge[1] - size * 0.1, size * 0.06, size * 0.2);
    paint(pen, () => [-0.095, 0.035].forEach(bar), { fill: theme.card });
  } else if (state === "loading" || state === "unloading") {
    circle(pen, point, size * 0.68, {
      stroke: theme.ink,
      width: Math.max(1, size / 14),
      dash: [size / 7, size / 9],
    });
  }
}

function drawDock(pen, point, size, { in_service, fill }) {
  square(pen, point, size, { fill: theme.card, stroke: theme.ink, width: clamp(size / 10, 1, 3) });
  if (fill) drawPayload(pen, point, size * 1.2, fill);
  if (!in_service)
    cross(pen, point, size * 0.4, { stroke: theme.alert, width: Math.max(2, size / 8) });
}

function drawEnd(pen, point, size, colour, isSource) {
  const style = { stroke: colour, width: clamp(size / 14, 1, 3) };
  if (isSource) return square(pen, point, size * 0.86, { ...style, dash: [size / 6, size / 9] });
  circle(pen, point, size * 0.4, style);
  circle(pen, point, size * 0.14, { fill: colour });
}

function showLegend(site) {
  const plain = { fleet: { number: 0, colour: theme.soft }, tag: "" };
  const robot = (who, state) => (pen, at) =>
    site.frame
      ? drawVehicle(pen, at, 9, 0, who, { state })
      : drawRobot(pen, at, 15, who, { state });
  const batteries = [
    ["charger", (pen, at) => drawCharger(pen, at, 14)],
    ["charge", (pen, [x]) => drawGauge(pen, [x, -3], 20, { charge: 0.7 })],
  ];
  const entries = [
    ...site.fleets.map((fleet) => [fleet.name, robot({ fleet, tag: "" }, "driving")]),
    ["idle", robot(plain, "idle")],
    ["waiting", robot(plain, "waiting")],
    ["stuck", robot(plain, "stuck")],
    ["payload", (pen, at) => drawPayload(pen, at, 22)],
    ["dock", (pen, at) => drawDock(pen, at, 13, { in_service: true })],
    ["source", (pen, at) => drawEnd(pen, at, 16, theme.soft, true)],
    ["destination", (pen, at) => drawEnd(pen, at, 16, theme.soft, false)],
    ...(site.fleets.some(({ chargers }) => chargers.length) ? batteries : []),
    ...laneLegend(site),
  ];
  const items = entries.map(([name, draw]) => {
    const [item, canvas] = [make("li", name), make("canvas")];
    draw(freshContext(canvas, 20, 20)[0], [10, 10]);
    item.prepend(canvas);
    return item;
  });
  byId("legend").replaceChildren(...items);
}
