// For each station: who holds the dock when, and below that how full the buffer will be.

const AXIS_PX = 18;
const ROW_PX = 42;
const BAR_PX = 17;
const BUFFER_PX = 13;

class Timeline {
  constructor(page) {
    Object.assign(this, { canvas: byId("timeline"), scroller: byId("calendar"), targets: [] });
    const under = ({ offsetX: x, offsetY: y }) =>
      y > AXIS_PX &&
      this.targets.findLast(
        ({ box: [left, top, across, down] }) =>
          x >= left - 2 && x <= left + across + 2 && y >= top && y <= top + down,
      );
    this.canvas.onclick = (event) => page.select(under(event)?.thing ?? null);
    this.canvas.onpointermove = (event) => {
      const { booking, thing } = under(event) || {};
      this.canvas.title = booking
        ? `${booking.robot}: ${sayOperation(page.source.site, booking)}`
        : (thing?.name ?? "");
      this.canvas.style.cursor = under(event) ? "pointer" : "";
    };
    this.scroller.onscroll = () => page.invalidate();
  }

  open(site) {
    const longest = Math.max(0, ...site.stations.map(({ name }) => name.length));
    this.nowAt = clamp(18 + 8 * longest, 62, 124); // Pixels, which the names take up
    byId("stations").hidden = !site.stations.length;
    byId("calendar-rows").style.height = `${AXIS_PX + site.stations.length * ROW_PX + 2}px`;
  }

  draw(source, selection) {
    const [{ site, frame, time }, [pen, width, height]] = [source, freshContext(this.canvas)];
    const perStep = (width - this.nowAt) / site.outlook;
    const xOf = (step) => Math.max(this.nowAt, this.nowAt + (step - time) * perStep);
    const spacing =
      site.units.ticks.find((steps) => steps * perStep >= 48) ?? site.units.ticks.at(-1);
    const ticks = [];
    for (
      let step = Math.ceil(time / spacing) * spacing;
      xOf(step) < width && perStep > 0;
      step += spacing
    )
      ticks.push(step);
    const upright = (x) =>
      polyline(pen, [
        [x, AXIS_PX],
        [x, height],
      ]);
    paint(pen, () => ticks.map(xOf).forEach(upright), { stroke: theme.line });

    this.targets = [];
    frame.stations.forEach((station, index) => {
      const top = AXIS_PX + index * ROW_PX - this.scroller.scrollTop;
      if (top < -ROW_PX || top > height) return;
      this.drawName(pen, station, serviceOf(frame, station), top, width, selection);
      drawBuffer(pen, station, top + ROW_PX - 3, width, (ahead) => xOf(frame.step + ahead));
      for (const booking of station.bookings) {
        const [left, right] = [xOf(booking.start), xOf(booking.end + 1)];
        const box = [left, top + 5, Math.max(1, right - left - 1), BAR_PX];
        if (left < width && right > this.nowAt)
          this.drawBooking(pen, site, booking, box, selection);
      }
    });

    pen.clearRect(0, 0, width, AXIS_PX);
    paint(pen, () => upright(this.nowAt), { stroke: theme.ink, width: 1.5 });
    write(pen, "now", this.nowAt, 9, { colour: theme.ink, size: 10, align: "center", bold: true });
    for (const step of ticks.filter((tick) => xOf(tick) > this.nowAt + (site.frame ? 38 : 32))) {
      write(pen, site.units.clock(step), xOf(step), 9, { size: 10, align: "center" });
    }
  }

  drawName(pen, { name, fill, capacity, in_service }, service, top, width, selection) {
    if (selection?.kind === "station" && selection.name === name) {
      paint(pen, () => pen.rect(0, top, width, ROW_PX), { fill: theme.accent, alpha: 0.12 });
    }
    paint(pen, () => pen.rect(0, top, width, 1), { fill: theme.line });
    write(pen, name, 12, top + 14, {
      colour: theme.ink,
      size: 12,
      bold: true,
      room: this.nowAt - 16,
    });
    const [text, colour] = in_service
      ? [sayFill({ fill, capacity }), theme.soft]
      : [service, theme.alert];
    write(pen, text, 12, top + 31, { colour, room: this.nowAt - 16 });
    this.targets.push({ box: [0, top, this.nowAt, ROW_PX], thing: { kind: "station", name } });
  }

  drawBooking(pen, site, booking, box, selection) {
    const [left, top, across] = box;
    const colour = site.robot.get(booking.robot)?.fleet.colour ?? theme.soft;
    const isChosen = selection && booking[selection.kind] === selection.name;
    const alpha = selection && !isChosen ? 0.4 : 1;
    const outline = () => pen.roundRect(...box, 3);
    paint(
      pen,
      outline,
      booking.stage === "void" ? { stroke: colour, alpha } : { fill: colour, alpha },
    );
    if (isChosen && selection.kind !== "station")
      paint(pen, outline, { stroke: theme.ink, width: 2 });
    const [x, y, reach] = [left + across / 2, top + BAR_PX / 2, Math.min(4, across / 2.6)];
    const tip = booking.kind === "unload" ? reach : -reach;
    paint(
      pen,
      () =>
        polyline(pen, [
          [x - reach, y - tip],
          [x + reach, y - tip],
          [x, y + tip],
        ]),
      { fill: "#fff" },
    );
    this.targets.push({ box, booking, thing: { kind: "task", name: booking.task } });
  }
}

// The dashed line is the capacity.
function drawBuffer(pen, { projection, capacity }, base, width, xOf) {
  const left = xOf(-Infinity);
  const yOf = (fill) => base - (BUFFER_PX * fill) / (capacity || Math.max(1, ...projection));
  const level = (y) => [
    [left, y],
    [width, y],
  ];
  if (capacity)
    paint(pen, () => polyline(pen, level(yOf(capacity))), { stroke: theme.wall, dash: [2, 4] });
  const steps = [[left, yOf(projection[0])]];
  projection.forEach((fill, ahead) => {
    const before = projection[ahead - 1] ?? fill;
    if (fill !== before) steps.push([xOf(ahead), yOf(before)], [xOf(ahead), yOf(fill)]);
  });
  const right = Math.max(width, steps.at(-1)[0]);
  steps.push([right, steps.at(-1)[1]]);
  paint(pen, () => polyline(pen, [[left, base], ...steps, [right, base]]), {
    fill: theme.stock,
  });
  paint(pen, () => polyline(pen, steps), { stroke: theme["stock-edge"], width: 1.2 });
}
