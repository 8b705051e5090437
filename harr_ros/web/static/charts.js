// Throughput, service time and backlog: their values now, and over the whole run.

const measuresOf = ({ units }) => [
  ["throughput", units.rate],
  ["service_time", units.time],
  ["backlog", { unit: "open", factor: 1, decimals: 0 }],
];

function labelCharts(site) {
  const [{ rate, time, span, recent }, figures] = [site.units, byId("charts").children];
  measuresOf(site).forEach(([, { unit }], n) => setText(figures[n].querySelector("span"), unit));
  figures[0].title = `Deliveries ${rate.unit}, over the last ${span(recent)}`;
  figures[1].title = `The ${time.unit} from release to delivery, over the last ${span(recent)}`;
}

function drawCharts({ site, history, frame }) {
  [...byId("charts").children].forEach((figure, index) => {
    const [measure, { factor, decimals }] = measuresOf(site)[index];
    // A service time of 0 means that nothing was delivered lately.
    const isKnown = (value) => value > 0 || (value === 0 && measure !== "service_time");
    const value = frame.metrics?.[measure] * factor;
    setText(figure.querySelector("b"), isKnown(value) ? value.toFixed(decimals) : "–");
    const samples = history
      .map((sample) => [sample[0], sample[index + 1] * factor])
      .filter(([, y]) => isKnown(y));
    const span = [history[0]?.[0] ?? 0, Math.max(history.at(-1)?.[0] ?? 0, frame.step)];
    drawChart(figure.querySelector("canvas"), site.units, samples, span, [
      frame.step,
      isKnown(value) ? value : null,
    ]);
  });
}

// What a replay has yet to reach is grey.
function drawChart(canvas, units, samples, [first, last], [now, value]) {
  const [pen, width, height] = freshContext(canvas);
  const highest = roundUp(Math.max(value, ...samples.map(([, y]) => y)));
  const [top, base] = [5, height - 13];
  write(pen, String(highest), 0, top, { size: 9 });
  const left = pen.measureText(String(highest)).width + 5;
  const place = ([x, y]) => [
    left + ((x - first) / (last - first || 1)) * (width - left - 3),
    base - (y / highest) * (base - top),
  ];
  paint(pen, () => [top, base].forEach((y) => pen.rect(left, y, width, 1)), { fill: theme.line });
  write(pen, units.clock(first), left, height - 5, { size: 9 });
  write(pen, units.moment(last), width, height - 5, { size: 9, align: "right" });
  const past = samples.filter(([step]) => step <= now).map(place);
  paint(pen, () => polyline(pen, samples.slice(Math.max(0, past.length - 1)).map(place)), {
    stroke: theme.wall,
  });
  if (past.length) {
    const area = [[past[0][0], base], ...past, [past.at(-1)[0], base]];
    paint(pen, () => polyline(pen, area), { fill: theme.accent, alpha: 0.14 });
    paint(pen, () => polyline(pen, past), { stroke: theme.accent, width: 1.5 });
  }
  if (value !== null) circle(pen, place([now, value]), 2.5, { fill: theme.accent });
}

function roundUp(value) {
  if (!(value > 0)) return 1;
  const unit = 10 ** Math.floor(Math.log10(value));
  return Number((Math.ceil(value / unit) * unit).toPrecision(2));
}
