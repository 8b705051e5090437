// The floor plan with its look-ups, and the shapes of the data that the rest of the page shares.
//
// A source, Live or Replay, has:
//   site        a Site
//   time        the step on display, with a fraction
//   frame       {step, robots, stations, tasks, unlisted, metrics, closures}, as in the messages
//   history     [step, throughput, service time, backlog] over the run
//   advance(ms) moves on to that clock time, and tells whether the picture has changed
//   position(r) where robot number r is drawn: a cell with fractions, and for a vehicle its heading;
//               undefined while it is off the floor
//   stretches(r), journey(id)  what lies ahead of a robot or a task: {robot, cells, operation}
//   task(id)    a task, listed or not
// Live also has `problems` in its frame, and `search`.

const NO_CLOSURES = {
  ...{ paused: false, stations: [], robots: [], cells: [] },
  ...{ to_charge: [], removed: [] },
};
const LOW_CHARGE = 0.2; // At which a robot takes no more work
const IN_CELLS = { origin: [0, 0], across: [1, 0], down: [0, 1] };
const USES = { sources: "source", destinations: "destination", parking: "parking", chargers: "charger" };

const keyOf = ([x, y]) => `${x},${y}`;
const sameCell = (a, b) => a[0] === b[0] && a[1] === b[1];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const between = (a, b, part) => a.map((from, axis) => from + (b[axis] - from) * part);
const distanceBetween = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const isOpen = (task) => !["done", "cancelled", "aborted"].includes(task.state);
const isAtSource = ({ state, station }) => !station && ["waiting", "assigned"].includes(state);
const sayFill = ({ fill, capacity }, of = "/") => (capacity ? fill + of + capacity : String(fill));
const sayCharge = ({ charge }) => (charge >= 0 ? `${Math.round(100 * charge)}%` : "");
const isPending = ({ stage }) => stage === "booked" || stage === "granted";
const endsOf = ({ points }) => [points[0], points.at(-1)];
const addTo = (lists, key, item) => lists.get(key)?.push(item) ?? lists.set(key, [item]);

function inFrame({ origin, across, down }, x, y) {
  const along = ([dx, dy]) => ((x - origin[0]) * dx + (y - origin[1]) * dy) / (dx * dx + dy * dy);
  return [along(across), along(down)];
}

class Site {
  constructor(plan) {
    Object.assign(this, plan);
    [this.width, this.height] = plan.extent;
    this.units = plan.frame ? IN_SECONDS : IN_STEPS;
    this.cellMetres = plan.frame && Math.hypot(...plan.frame.across);
    this.tileMetres = this.cellMetres * plan.tile[0];
    this.fleets = plan.fleets.map((fleet, number) => ({ ...fleet, number }));
    this.robots = plan.robots.map(([name, fleet], number) => ({
      name,
      number,
      fleet: this.fleets[fleet],
      radius: plan.radii[number],
      tag: name.match(/\d{1,3}$/)?.[0] ?? "",
    }));
    for (const { fleet, radius } of this.robots) fleet.radius = Math.max(fleet.radius ?? 0, radius);
    this.robot = new Map(this.robots.map((robot) => [robot.name, robot]));
    this.station = new Map(plan.stations.map((station) => [station.name, station]));
    this.stationAt = new Map(plan.stations.map((station) => [keyOf(station.dock), station]));
    this.placeAt = new Map(
      [...plan.nodes.toReversed(), ...plan.places].map(([name, cell]) => [keyOf(cell), name]),
    );
    this.placeWord = plan.grid.length ? "cell" : "node";
    this.named = new Map([...plan.places, ...plan.nodes]);
    this.uses = new Map();
    for (const fleet of plan.fleets)
      for (const [key, use] of Object.entries(USES))
        for (const cell of fleet[key]) addTo(this.uses, keyOf(cell), `${use} of ${fleet.name}`);
    const used = plan.fleets.flatMap((fleet) => Object.keys(USES).flatMap((key) => fleet[key]));
    this.marked = [...this.named.values(), ...used];
    this.junctions = new Map();
    this.lanes = plan.lanes.map((lane, number) => {
      const name = endsOf(lane).map((cell) => this.nameOf(cell));
      return { ...lane, number, name: name.join(lane.one_way ? " → " : " ↔ ") };
    });
    for (const lane of this.lanes)
      for (const cell of [...endsOf(lane), ...lane.stops]) addTo(this.junctions, keyOf(cell), lane);
    // Steps that the timeline shows. Bookings seldom reach the end of the horizon.
    this.outlook = clamp(Math.round(plan.horizon / 20) * 10, 40, plan.frame ? 240 : 120);
  }

  nameOf(cell) {
    const key = keyOf(cell);
    return this.stationAt.get(key)?.name ?? this.placeAt.get(key) ?? this.sayPosition(cell);
  }

  usesOf(cell) {
    return this.uses.get(keyOf(cell))?.join(", ") ?? "";
  }

  lanesAt(cell) {
    return this.junctions.get(keyOf(cell)) ?? [];
  }

  sayPosition(cell) {
    return `[${this.positionOf(cell, 2).join(", ")}]${this.written ? " m" : ""}`;
  }

  // Returns a cell in the coordinates that the site's users write.
  positionOf([x, y], decimals) {
    const { origin, across, down } = this.written ?? IN_CELLS;
    return origin.map((zero, axis) => +(zero + x * across[axis] + y * down[axis]).toFixed(decimals));
  }

  cellAt([x, y]) {
    return inFrame(this.written ?? IN_CELLS, x, y).map(Math.round);
  }

  // Returns a cell as a user would type it.
  write(cell) {
    return this.placeAt.get(keyOf(cell)) ?? this.positionOf(cell, 3).join(",");
  }

  // Returns what a user has typed as the site takes it: a name, or [x, y].
  read(text) {
    const [name, parts] = [text.trim(), text.replace(/^\s*\[|\]\s*$/g, "").split(",")];
    const isPair = parts.length === 2 && parts.every((part) => part.trim() && isFinite(part));
    return isPair && !this.named.has(name) ? parts.map(Number) : name;
  }

  // Returns the cell of what `read` returns, if the page knows it.
  cellOf(position) {
    return Array.isArray(position) ? this.cellAt(position) : this.named.get(position);
  }

  // Returns a pose in the map frame as a cell with fractions, and a heading in the picture.
  locate(x, y, yaw = 0) {
    const { across } = this.frame;
    return [...inFrame(this.frame, x, y), Math.atan2(across[1], across[0]) - yaw];
  }

  // The picture is measured in tiles. On a grid these are the cells.
  inTiles([x, y]) {
    return [(x - this.corner[0]) / this.tile[0], (y - this.corner[1]) / this.tile[1]];
  }
}
