// Throughput, service time and backlog: their values now, and over the whole run.

const MEASURES = [
  ["throughput", 2],
  ["service_time", 0],
  ["backlog", 0],
]; // With their decimals

function drawCharts({ history, frame }) {
  [...byId("charts").children].forEach((figure, index) => {
    const [measure, decimals] = MEASURES[index];
    // A service time of 0 means that nothing was delivered lately.
    const isKnown = (value) => value > 0 || (value === 0 && measure !== "service_time");
    const value = frame.metrics?.[measure];
    setText(figure.querySelector("b"), isKnown(value) ? value.toFixed(decimals) : "–");
    const samples = history
      .map((sample) => [sample[0], sample[index + 1]])
      .filter(([, y]) => isKnown(y));
    const span = [history[0]?.[0] ?? 0, Math.max(history.at(-1)?.[0] ?? 0, frame.step)];
    drawChart(figure.querySelector("canvas"), samples, span, [
      frame.step,
      isKnown(value) ? value : null,
    ]);
  });
}

// What a replay has yet to reach is grey.
function drawChart(canvas, samples, [first, last], [now, value]) {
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
  write(pen, String(first), left, height - 5, { size: 9 });
  write(pen, `step ${last}`, width, height - 5, { size: 9, align: "right" });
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
