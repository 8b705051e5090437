// The floor plan with its look-ups, and the shapes of the data that the rest of the page shares.
//
// A source, Live or Replay, has:
//   site        a Site
//   time        the step on display, with a fraction
//   frame       {step, robots, stations, tasks, unlisted, metrics, closures}, as in the messages
//   history     [step, throughput, service time, backlog] over the run
//   advance(ms) moves on to that clock time, and tells whether the picture has changed
//   position(r) where robot number r is drawn
//   stretches(r), journey(id)  what lies ahead of a robot or a task: {robot, cells, operation}
//   task(id)    a task, listed or not

const NO_CLOSURES = { paused: false, stations: [], robots: [], cells: [] };

const keyOf = ([x, y]) => y * 65536 + x;
const sameCell = (a, b) => a[0] === b[0] && a[1] === b[1];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const between = (a, b, part) => [a[0] + (b[0] - a[0]) * part, a[1] + (b[1] - a[1]) * part];
const isOpen = (task) => task.state !== "done" && task.state !== "cancelled";
const isPending = ({ stage }) => stage === "booked" || stage === "granted";

class Site {
  constructor(plan) {
    Object.assign(this, plan);
    this.width = plan.grid[0].length;
    this.height = plan.grid.length;
    this.fleets = plan.fleets.map((fleet, number) => ({ ...fleet, number }));
    this.robots = plan.robots.map(([name, fleet], number) => ({
      name,
      number,
      fleet: this.fleets[fleet],
      tag: name.match(/\d{1,3}$/)?.[0] ?? "",
    }));
    this.robot = new Map(this.robots.map((robot) => [robot.name, robot]));
    this.station = new Map(plan.stations.map((station) => [station.name, station]));
    this.stationAt = new Map(plan.stations.map((station) => [keyOf(station.dock), station]));
    this.placeAt = new Map(plan.places.map(([name, cell]) => [keyOf(cell), name]));
    // Steps that the timeline shows. Bookings seldom reach the end of the horizon.
    this.outlook = clamp(Math.round(plan.horizon / 20) * 10, 40, 120);
  }

  nameOf(cell) {
    const key = keyOf(cell);
    return this.stationAt.get(key)?.name ?? this.placeAt.get(key) ?? `[${cell.join(", ")}]`;
  }
}
