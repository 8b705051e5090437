// Says what tasks, robots and stations are doing. A fact is a label, then text and links.

const link = (kind, name) => ({ kind, name });
const sayWhen = (site, step) => site.units.moment(step).replace("step", "Step");
const sayRoute = (site, task) => `${site.nameOf(task.source)} → ${site.nameOf(task.destination)}`;

function sayOperation(site, { kind, task, cell, start }) {
  return `${kind} ${task} at ${site.nameOf(cell)}, ${site.units.moment(start)}`;
}

// Returns {state, facts}, or undefined for what the source does not know of.
function describe(source, thing) {
  const describers = {
    ...{ robot: describeRobot, task: describeTask, station: describeStation },
    ...{ place: describePlace, lane: describeLane },
  };
  return describers[thing.kind](source, thing.name, thing);
}

function describeRobot(source, name) {
  const { site, frame } = source;
  const { number, fleet } = site.robot.get(name) ?? {};
  const robot = frame.robots[number];
  if (!robot) return undefined;
  if (robot.state === "removed")
    return { state: robot.state, facts: [["Fleet", `${fleet.name}; it is off the floor`]] };
  const operations = source.stretches(number).flatMap(({ operation }) => operation ?? []);
  const facts = [
    robot.waiting_for && ["Waiting for", robot.waiting_for],
    frame.closures.robots.includes(name) && ["Closed", "it takes no new work"],
    robot.state === "idle" && ["Waiting for", "a task"],
    ["At", `${sayWhere(source, number)}, in fleet ${fleet.name}`],
    robot.charge >= 0 && [
      "Charge",
      sayCharge(robot),
      frame.closures.to_charge.includes(name) ? "; an operator has sent it to charge" : "",
    ],
    robot.payload && ["Carrying", link("task", robot.payload)],
    ...operations.map((o) => [
      sayWhen(site, o.start),
      `${o.kind}s `,
      link("task", o.task),
      ` at ${site.nameOf(o.cell)}`,
    ]),
  ];
  return { state: robot.state, facts };
}

// A vehicle is at a node or a place only while it is on it.
function sayWhere(source, number) {
  const { site, frame } = source;
  if (!site.frame) return site.nameOf(frame.robots[number].cell);
  const here = source.position(number);
  const cells = site.grid.length ? [here.map(Math.round)] : site.nodes.map(([, cell]) => cell);
  return site.nameOf(
    cells.find((cell) => distanceBetween(cell, here) * site.cellMetres < 0.1) ?? here,
  );
}

function describeTask(source, id) {
  const [{ site }, task] = [source, source.task(id)];
  if (!task) return undefined;
  const { clock, moment, span } = site.units;
  const terms = [
    task.release < 0 ? "not yet released" : `released at ${moment(task.release)}`,
    task.priority && `priority ${task.priority}`,
    task.deadline >= 0 && `due at ${clock(task.deadline)}`,
  ];
  const took = task.release < 0 ? "" : `, after ${span(task.finished - task.release)}`;
  const facts = [
    isOpen(task) ? whereabouts(source, task) : ["Finished", moment(task.finished) + took],
    task.reason && ["Reason", task.reason],
    ["Order", [sayRoute(site, task), ...terms.filter(Boolean)].join(", ")],
    ...source
      .journey(id)
      .map(({ operation }) => sayVisit(site, operation, ` at ${site.nameOf(operation.cell)}`)),
  ];
  return { state: task.state, facts };
}

function whereabouts({ site, frame }, task) {
  const cause = frame.robots[site.robot.get(task.robot)?.number]?.waiting_for;
  const heldUp = cause ? `, which waits for ${cause}` : "";
  const place = task.station ? link("station", task.station) : site.nameOf(task.source);
  if (task.state === "carried") return ["Carried by", link("robot", task.robot), heldUp];
  if (task.robot) return ["Waiting at", place, " for ", link("robot", task.robot), heldUp];
  return [
    "Waiting at",
    place,
    task.fleet ? ` for a robot of ${task.fleet} to take it on` : " for a robot",
  ];
}

function serviceOf({ closures }, { name, in_service }) {
  return in_service ? "open" : closures.stations.includes(name) ? "closed" : "blocked";
}

function describeStation({ site, frame }, name) {
  const station = frame.stations.find((state) => state.name === name);
  if (!station) return undefined;
  const payloads = station.payloads
    .slice(0, 20)
    .flatMap((id, index) => [index ? ", " : ": ", link("task", id)]);
  const facts = [
    ["Buffer", sayFill(station, " of "), ...payloads],
    ...station.bookings
      .filter(isPending)
      .map((booking) => sayVisit(site, booking, " ", link("task", booking.task))),
  ];
  return { state: serviceOf(frame, station), facts };
}

const sayVisit = (site, { start, robot, kind }, ...rest) => [
  sayWhen(site, start),
  link("robot", robot),
  ` ${kind}s`,
  ...rest,
];
