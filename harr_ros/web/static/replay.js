// The source for a trace. A trace holds no plans, so what a robot did next stands in for them.

const MOVES = { ".": [0, 0], R: [1, 0], L: [-1, 0], D: [0, 1], U: [0, -1] };
const CHECKPOINT_STEPS = 64;
const RECENT_STEPS = 200; // As on the metrics topic
const LISTED_FINISHED = 20;

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).json();
}

// Returns how many items of a list, sorted by `stepOf`, lie at or before a step.
function countUntil(items, step, stepOf = (item) => item.end) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (stepOf(items[middle]) <= step) low = middle + 1;
    else high = middle;
  }
  return low;
}

// One robot's cell at any step, for a byte a step.
class Track {
  constructor([x, y], moves) {
    this.moves = moves;
    this.checkpoints = [];
    for (let step = 0; step <= moves.length; step++) {
      if (step % CHECKPOINT_STEPS === 0) this.checkpoints.push(x, y);
      const move = MOVES[moves[step] ?? "."];
      x += move[0];
      y += move[1];
    }
  }

  cells(first, last) {
    const index = Math.floor(first / CHECKPOINT_STEPS);
    let [x, y] = this.checkpoints.slice(2 * index, 2 * index + 2);
    const cells = [];
    for (let step = index * CHECKPOINT_STEPS; step <= last; step++) {
      if (step >= first) cells.push([x, y]);
      const move = MOVES[this.moves[step] ?? "."];
      x += move[0];
      y += move[1];
    }
    return cells;
  }

  // Returns the steps until it next moves, or -1 if that is more than `limit`.
  rest(step, limit) {
    return this.moves.slice(step, step + limit).search(/[^.]/);
  }
}

class Replay {
  constructor({ plan, last_step, starts, moves, stories }) {
    this.site = new Site(plan);
    Object.assign(this, { lastStep: last_step, stories, time: 0, speed: 0, ms: 0 });
    this.tracks = starts.map((cell, number) => new Track(cell, moves[number]));
    this.story = new Map(stories.map((story) => [story.id, story]));
    this.finished = stories
      .filter((story) => story.finished >= 0)
      .sort((a, b) => a.finished - b.finished);
    this.indexOperations();
    this.sumDeliveries();
    const samples = Math.min(last_step, 600);
    this.history = Array.from({ length: samples + 1 }, (_, index) => {
      const step = Math.round((index * last_step) / (samples || 1));
      const { throughput, service_time, backlog } = this.metricsAt(step);
      return [step, throughput, service_time, backlog];
    });
    this.seek(0);
  }

  indexOperations() {
    const { site } = this;
    for (const story of this.stories) {
      story.operations = story.handled.map(([end, number, kind, cell]) => ({
        task: story.id,
        robot: site.robots[number].name,
        station: site.stationAt.get(keyOf(cell))?.name ?? "",
        start: end - (kind === "load" ? site.load_time : site.unload_time),
        ...{ number, kind, cell, end, stage: "booked" },
      }));
    }
    this.agendas = site.robots.map(() => []);
    this.calendars = new Map(site.stations.map(({ name }) => [name, []]));
    // With no handling time, a robot may unload and then load in one step.
    const inOrder = (a, b) => a.end - b.end || (a.kind === "load") - (b.kind === "load");
    for (const operation of this.stories.flatMap((story) => story.operations).sort(inOrder)) {
      this.agendas[operation.number].push(operation);
      this.calendars.get(operation.station)?.push(operation);
    }
  }

  sumDeliveries() {
    this.delivered = this.finished.filter((story) => !story.cancelled);
    this.serviceSteps = [0];
    for (const story of this.delivered) {
      this.serviceSteps.push(this.serviceSteps.at(-1) + story.finished - story.release);
    }
  }

  metricsAt(step) {
    const finishedBy = (stories, last) => countUntil(stories, last, (story) => story.finished);
    const span = Math.min(step, RECENT_STEPS);
    const [before, completed] = [step - span, step].map((last) => finishedBy(this.delivered, last));
    const released = countUntil(this.stories, step, (story) => story.release);
    return {
      released,
      completed,
      backlog: released - finishedBy(this.finished, step),
      throughput: (completed - before) / (span || 1),
      service_time:
        (this.serviceSteps[completed] - this.serviceSteps[before]) / (completed - before || 1),
    };
  }

  advance(ms) {
    const seconds = Math.min(ms - this.ms, 250) / 1000;
    this.ms = ms;
    if (this.speed) this.seek(this.time + this.speed * seconds);
    return this.speed > 0;
  }

  seek(time) {
    this.time = clamp(time, 0, this.lastStep);
    const step = Math.floor(this.time);
    if (step === this.step) return;
    this.step = step;
    this.cells = this.tracks.map((track) => track.cells(step, step + 1));
    this.jobs = this.site.robots.map(({ number }) => this.job(number));
    const metrics = this.metricsAt(step);
    const open = this.stories
      .slice(0, metrics.released)
      .filter(({ finished }) => finished < 0 || finished > step);
    const over = metrics.released - metrics.backlog;
    const listed = [
      ...open,
      ...this.finished.slice(Math.max(0, over - LISTED_FINISHED), over).reverse(),
    ];
    const tasks = listed.map(({ id }) => this.task(id));
    const buffered = tasks.filter(({ station }) => station);
    const stations = this.site.stations.map((station) => this.stationState(station, buffered));
    const occupants = new Map(
      this.cells.map(([cell], number) => [keyOf(cell), this.site.robots[number].name]),
    );
    const robots = this.site.robots.map((robot) => this.robotState(robot, stations, occupants));
    this.frame = { step, robots, stations, tasks, unlisted: 0, metrics, closures: NO_CLOSURES };
  }

  position(number) {
    return between(...this.cells[number], this.time - this.step);
  }

  // Returns the operations of the leg that a robot is evidently working on.
  job(number) {
    const { step, site } = this;
    const next = countUntil(this.agendas[number], step);
    const [first, second] = this.agendas[number].slice(next, next + 2);
    if (!first || first.kind === "unload") return first ? [first] : [];
    const isNear = this.story.get(first.task).release <= step && first.start <= step + site.horizon;
    const isAtIt = first.station || first.start <= step || this.tracks[number].rest(step, 4) >= 0;
    return isNear && isAtIt ? [first, second].filter(Boolean) : [];
  }

  robotState({ name, number }, stations, occupants) {
    const { step, site } = this;
    const [[cell, next], [operation]] = [this.cells[number], this.jobs[number]];
    const last = this.agendas[number][countUntil(this.agendas[number], step) - 1];
    const payload = last?.kind === "load" ? last.task : "";
    const robot = {
      name,
      cell,
      payload,
      task: payload || (operation?.task ?? ""),
      state: "idle",
      waiting_for: "",
    };
    if (operation?.start <= step) return { ...robot, state: `${operation.kind}ing` };
    if (!sameCell(cell, next)) return { ...robot, state: "driving" };
    if (!robot.task) return robot;
    const rest = this.tracks[number].rest(step, site.horizon);
    const blocker =
      rest >= 0 && occupants.get(keyOf(this.tracks[number].cells(step, step + rest + 1).at(-1)));
    const station = stations.find((state) => state.name === operation?.station);
    const cause =
      step === this.lastStep
        ? "nothing; the trace ends here"
        : causeOfWait(operation, station, blocker);
    return { ...robot, state: "waiting", waiting_for: cause };
  }

  stationState(station, buffered) {
    const { step, site } = this;
    const calendar = this.calendars.get(station.name);
    const bookings = calendar.slice(
      countUntil(calendar, step),
      countUntil(calendar, step + site.outlook + 10),
    );
    const payloads = buffered.filter((task) => task.station === station.name).map(({ id }) => id);
    const projection = [payloads.length];
    for (const { end, kind } of bookings) {
      while (projection.length <= end - step) projection.push(projection.at(-1));
      projection[end - step] += kind === "unload" ? 1 : -1;
    }
    return { ...station, in_service: true, fill: payloads.length, payloads, bookings, projection };
  }

  task(id) {
    const story = this.story.get(id);
    if (!story || story.release > this.step) return undefined;
    const done = countUntil(story.operations, this.step);
    const [last, next] = [story.operations[done - 1], story.operations[done]];
    const fleet = this.site.robots[next?.number]?.fleet.name ?? "";
    const task = { ...story, fleet, robot: "", station: "", finished: -1 };
    if (story.finished >= 0 && story.finished <= this.step) {
      const state = story.cancelled ? "cancelled" : "done";
      return { ...task, state, robot: last?.robot ?? "", finished: story.finished };
    }
    if (last?.kind === "load") return { ...task, state: "carried", robot: last.robot };
    task.station = last?.station ?? "";
    if (next && this.jobs[next.number][0] === next)
      return { ...task, state: "assigned", robot: next.robot };
    return { ...task, state: last ? "buffered" : "waiting" };
  }

  stretches(number) {
    const { step, site } = this;
    if (this.jobs[number].length)
      return this.jobs[number].map((operation) => this.stretchTo(operation));
    const steps = this.tracks[number].moves.slice(step, step + site.outlook).search(/\.\.|$/);
    return steps
      ? [{ robot: site.robots[number], cells: this.tracks[number].cells(step, step + steps) }]
      : [];
  }

  journey(id) {
    const ahead = (this.story.get(id)?.operations ?? []).filter(({ end }) => end > this.step);
    return ahead.map((operation) => {
      const stretch = this.stretchTo(operation);
      const isBegun =
        operation.kind === "unload" || this.jobs[operation.number].includes(operation);
      return isBegun ? stretch : { ...stretch, cells: [] };
    });
  }

  stretchTo(operation) {
    const agenda = this.agendas[operation.number];
    const from = Math.max(this.step, agenda[agenda.indexOf(operation) - 1]?.end ?? 0);
    const cells = this.tracks[operation.number].cells(from, Math.max(from, operation.start));
    return { robot: this.site.robots[operation.number], operation, cells };
  }
}

// In the words that a planner uses on its `robots` topic.
function causeOfWait(operation, station, blocker) {
  if (blocker) return `${blocker} to move on`;
  if (!station) return "its way to clear";
  const booked = `${station.name}, booked for step ${operation.start}`;
  if (operation.kind === "unload" && station.fill >= station.capacity) return `room at ${booked}`;
  if (operation.kind === "load" && !station.payloads.includes(operation.task))
    return `its payload at ${booked}`;
  return `its turn at ${booked}`;
}
