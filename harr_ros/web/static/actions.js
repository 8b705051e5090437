// What an operator can do. An action has a `verb`, the `noun` and `name` of what it concerns,
// a `route` with its `body`, the `outcome` in words, and a `warning` if it must ask first.

const closing = (noun, name, body, warning) => ({
  ...{ verb: "Close", noun, name, route: "site/close", body, warning },
  outcome: `The ${noun} ${name} is closed.`,
});

const opening = (noun, name, body) => ({
  ...{ verb: "Open", noun, name, route: "site/open", body },
  outcome: `The ${noun} ${name} is open.`,
});

const answering = (question, done, verb, warning) => ({
  ...{ verb, route: "resolve", body: { question, done }, warning },
  ...{ question: `Tell the site that ${verb.toLowerCase()}?`, outcome: "The answer is on record." },
});

// By the names that a problem's fixes have. Each takes the fix's target, and the source.
const ACTIONS = {
  cancel: (id) => ({
    ...{ verb: "Cancel", noun: "task", name: id, route: "cancel", body: { id } },
    warning: "Its payload stays at its source. This cannot be undone.",
    outcome: `The task ${id} is cancelled.`,
  }),
  abort: (id) => ({
    ...{ verb: "Abort", noun: "task", name: id, route: "abort", body: { id } },
    warning:
      "The site forgets its payload, so somebody must take it from the robot or the buffer that " +
      "has it. This cannot be undone.",
    outcome: `The task ${id} is aborted.`,
  }),
  done: (question) =>
    answering(question, true, "It happened", "Say so only if the payload has changed hands."),
  not_done: (question) =>
    answering(
      question,
      false,
      "It did not happen",
      "Say so only if the payload is wholly where it was. The robot then tries again.",
    ),
  remove_robot: (name) => ({
    ...{ verb: "Remove", noun: "robot", name, route: "site/remove", body: { robots: [name] } },
    warning:
      "Do this only once it is off the floor: other robots will drive where it stood. The task " +
      "of any payload on it is aborted.",
    outcome: `The robot ${name} is off the floor.`,
  }),
  close_robot: (name) =>
    closing(
      "robot",
      name,
      { robots: [name] },
      "It sets down what it carries, takes nothing new, and parks.",
    ),
  open_robot: (name, { frame }) => ({
    ...opening("robot", name, { robots: [name] }),
    ...(frame.closures.removed.includes(name) && { verb: "Let back" }),
    outcome: `The robot ${name} may work again.`,
  }),
  charge: (name) => ({
    ...{ verb: "Charge", noun: "robot", name, route: "site/charge", body: { robots: [name] } },
    outcome: `The robot ${name} finishes what it has booked, and then charges.`,
  }),
  close_station: (name) =>
    closing(
      "station",
      name,
      { stations: [name] },
      "Its bookings are withdrawn, and other stations take its work. Payloads in it wait there.",
    ),
  open_station: (name) => opening("station", name, { stations: [name] }),
  close_place: (text, { site }) => closing(...aboutPlace(site, text), CLOSED_WAY),
  open_place: (text, { site }) => opening(...aboutPlace(site, text)),
  pause: () => ({
    ...{ verb: "Pause", noun: "the site", route: "site/pause", body: {} },
    outcome: "The site is paused. Robots finish the cells that they were granted.",
  }),
  resume: () => ({
    ...{ verb: "Resume", noun: "the site", route: "site/resume", body: {} },
    outcome: "The site runs.",
  }),
};

const CLOSED_WAY =
  "Routes through it are planned again, and tasks that are cut off wait. A robot may still enter " +
  "the few cells that it has been granted.";

// Returns its noun, its name, and the body that names it. A stop within a lane stands for the lane.
function aboutPlace(site, text) {
  const position = site.read(text);
  const cell = site.cellOf(position);
  const [lane] = cell && !site.placeAt.has(keyOf(cell)) ? site.lanesAt(cell) : [];
  return [lane ? "lane" : site.placeWord, lane?.name ?? text, { places: [position] }];
}

const sayAction = ({ verb, noun, name }) => [verb, noun, name].filter(Boolean).join(" ");

// Returns the same actions whatever a thing's state, so that its buttons stay where they are.
// `isOff` marks those that make no sense now.
function actionsFor(source, { kind, name, cell, lane }) {
  const [{ site, frame }, { closures }] = [source, source.frame];
  const offer = (key, isOn, target = name) => ({ ...ACTIONS[key](target, source), isOff: !isOn });
  if (kind === "task") {
    const task = source.task(name);
    return [offer("cancel", task && isAtSource(task)), offer("abort", task && isOpen(task))];
  }
  if (kind === "robot") {
    const [isClosed, isRemoved, isSent] = ["robots", "removed", "to_charge"].map((list) =>
      closures[list].includes(name),
    );
    const charges = site.robot.get(name)?.fleet.chargers.length;
    return [
      offer("close_robot", !isClosed && !isRemoved),
      ...(charges ? [offer("charge", !isSent && !isRemoved)] : []),
      offer("remove_robot", !isRemoved),
      offer("open_robot", isClosed || isRemoved || isSent),
    ];
  }
  if (kind === "station") {
    const isClosed = closures.stations.includes(name);
    return [offer("close_station", !isClosed), offer("open_station", isClosed)];
  }
  if (kind === "place") {
    const [isClosed, text] = [isClosedAt(frame, cell), site.write(cell)];
    return [offer("close_place", !isClosed, text), offer("open_place", isClosed, text)];
  }
  return laneActions(source, name, site.lanes[lane]);
}

// A lane is closed at a stop of its own. One that is too short to have any is closed at the end
// where fewer lanes meet, and the warning names those.
function laneActions({ site, frame }, name, lane) {
  const places = (cells) => ({ places: cells.map((cell) => site.read(site.write(cell))) });
  const [end] = endsOf(lane).sort((a, b) => site.lanesAt(a).length - site.lanesAt(b).length);
  const gate = lane.stops[lane.stops.length >> 1] ?? end;
  const others = site.lanesAt(gate).filter((other) => other !== lane);
  const also = others.length
    ? `It is too short to close alone, so this closes the node ${site.nameOf(gate)}, and with ` +
      `it ${others.map((other) => other.name).join(", ")}. `
    : "";
  const closed = closedOn(frame, lane);
  return [
    { ...closing("lane", name, places([gate]), also + CLOSED_WAY), isOff: closed.length > 0 },
    { ...opening("lane", name, places(closed)), isOff: !closed.length },
  ];
}
