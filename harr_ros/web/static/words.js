// Says what tasks, robots and stations are doing. A fact is a label, then text and links.

const link = (kind, name) => ({ kind, name });
const sayRoute = (site, task) => `${site.nameOf(task.source)} → ${site.nameOf(task.destination)}`;

function sayOperation(site, { kind, task, cell, start }) {
  return `${kind} ${task} at ${site.nameOf(cell)}, step ${start}`;
}

// Returns {state, facts}, or undefined for what the source does not know of.
function describe(source, { kind, name }) {
  return { robot: describeRobot, task: describeTask, station: describeStation }[kind](source, name);
}

function describeRobot(source, name) {
  const { site, frame } = source;
  const { number, fleet } = site.robot.get(name) ?? {};
  const robot = frame.robots[number];
  if (!robot) return undefined;
  const operations = source.stretches(number).flatMap(({ operation }) => operation ?? []);
  const facts = [
    robot.waiting_for && ["Waiting for", robot.waiting_for],
    robot.state === "idle" && ["Waiting for", "a task"],
    ["At", `${site.nameOf(robot.cell)}, in fleet ${fleet.name}`],
    robot.payload && ["Carrying", link("task", robot.payload)],
    ...operations.map((o) => [
      `Step ${o.start}`,
      `${o.kind}s `,
      link("task", o.task),
      ` at ${site.nameOf(o.cell)}`,
    ]),
  ];
  return { state: robot.state, facts };
}

function describeTask(source, id) {
  const [{ site }, task] = [source, source.task(id)];
  if (!task) return undefined;
  const terms = [
    `released at step ${task.release}`,
    task.priority && `priority ${task.priority}`,
    task.deadline >= 0 && `due at ${task.deadline}`,
  ];
  const facts = [
    isOpen(task)
      ? whereabouts(source, task)
      : ["Finished", `step ${task.finished}, after ${task.finished - task.release} steps`],
    ["Order", [sayRoute(site, task), ...terms.filter(Boolean)].join(", ")],
    ...source
      .journey(id)
      .map(({ operation }) => sayVisit(operation, ` at ${site.nameOf(operation.cell)}`)),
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

function describeStation({ frame }, name) {
  const station = frame.stations.find((state) => state.name === name);
  if (!station) return undefined;
  const payloads = station.payloads
    .slice(0, 20)
    .flatMap((id, index) => [index ? ", " : ": ", link("task", id)]);
  const facts = [
    ["Buffer", `${station.fill} of ${station.capacity}`, ...payloads],
    ...station.bookings
      .filter(isPending)
      .map((booking) => sayVisit(booking, " ", link("task", booking.task))),
  ];
  return { state: serviceOf(frame, station), facts };
}

const sayVisit = ({ start, robot, kind }, ...rest) => [
  `Step ${start}`,
  link("robot", robot),
  ` ${kind}s`,
  ...rest,
];
