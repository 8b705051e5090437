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

const NO_CLOSURES = {
  ...{ paused: false, stations: [], robots: [], cells: [] },
  ...{ to_charge: [], removed: [] },
};
const LOW_CHARGE = 0.2; // At which a robot takes no more work

const keyOf = ([x, y]) => `${x},${y}`;
const sameCell = (a, b) => a[0] === b[0] && a[1] === b[1];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const between = (a, b, part) => a.map((from, axis) => from + (b[axis] - from) * part);
const distanceBetween = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const isOpen = (task) => !["done", "cancelled", "aborted"].includes(task.state);
const sayFill = ({ fill, capacity }, of = "/") => (capacity ? fill + of + capacity : String(fill));
const sayCharge = ({ charge }) => (charge >= 0 ? `${Math.round(100 * charge)}%` : "");
const isPending = ({ stage }) => stage === "booked" || stage === "granted";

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
    // Steps that the timeline shows. Bookings seldom reach the end of the horizon.
    this.outlook = clamp(Math.round(plan.horizon / 20) * 10, 40, plan.frame ? 240 : 120);
  }

  nameOf(cell) {
    const key = keyOf(cell);
    return this.stationAt.get(key)?.name ?? this.placeAt.get(key) ?? this.sayPosition(cell);
  }

  sayPosition([x, y]) {
    if (!this.frame) return `[${x}, ${y}]`;
    const { origin, across, down } = this.frame;
    const metres = origin.map(
      (zero, axis) => +(zero + x * across[axis] + y * down[axis]).toFixed(2),
    );
    return `[${metres.join(", ")}] m`;
  }

  // Returns a pose in the map frame as a cell with fractions, and a heading in the picture.
  locate(x, y, yaw = 0) {
    const { origin, across, down } = this.frame;
    const along = (axis) =>
      ((x - origin[0]) * axis[0] + (y - origin[1]) * axis[1]) / this.cellMetres ** 2;
    return [along(across), along(down), Math.atan2(across[1], across[0]) - yaw];
  }

  // The picture is measured in tiles. On a grid these are the cells.
  inTiles([x, y]) {
    return [(x - this.corner[0]) / this.tile[0], (y - this.corner[1]) / this.tile[1]];
  }
}
