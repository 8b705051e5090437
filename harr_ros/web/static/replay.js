// The source for a trace. A trace holds no plans, so what a robot did next stands in for them.

const FRAMES_A_SECOND = 4; // As often as a simulated trace has a line
const CLOSE_AHEAD_S = 2;
const CLOSE_AHEAD_METRES = 0.5;
const ON_CHARGER_METRES = 0.3;
const LISTED_FINISHED = 20;

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).json();
}

class Replay {
  constructor({ plan, last_step, starts, moves, jumps, motions, stories, absences, charges }) {
    this.site = new Site(plan);
    this.stride = plan.frame ? 1 / FRAMES_A_SECOND : 1;
    Object.assign(this, { lastStep: last_step, stories, absences, charges });
    Object.assign(this, { time: 0, speed: 0, ms: 0 });
    this.tracks = plan.frame
      ? motions.map((motion) => Motion.unpack(this.site.cellMetres, motion))
      : starts.map((cell, number) => new Track(cell, moves[number], jumps[number]));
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
      story.operations = story.handled.map(([end, number, kind, cell, start]) => ({
        task: story.id,
        robot: site.robots[number].name,
        station: site.stationAt.get(keyOf(cell))?.name ?? "",
        ...{ number, kind, cell, start, end, stage: "booked" },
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
    // A payload that is aborted in a buffer leaves it without a booking.
    this.losses = this.finished
      .filter(({ ending, operations }) => ending !== "done" && operations.at(-1)?.kind === "unload")
      .map(({ finished, operations }) => ({ end: finished, station: operations.at(-1).station }));
  }

  sumDeliveries() {
    this.delivered = this.finished.filter((story) => story.ending === "done");
    this.serviceSteps = [0];
    for (const story of this.delivered) {
      this.serviceSteps.push(this.serviceSteps.at(-1) + story.finished - story.release);
    }
  }

  metricsAt(step) {
    const finishedBy = (stories, last) => countUntil(stories, last, (story) => story.finished);
    const span = Math.min(step, this.site.units.recent);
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
    const step = Math.floor(this.time / this.stride) * this.stride;
    if (step === this.step) return;
    this.step = step;
    this.cells = this.tracks.map((track, number) => !this.isAway(number) && track.at(step));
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
    const robots = this.site.robots.map((robot) => this.robotState(robot, stations));
    this.frame = { step, robots, stations, tasks, unlisted: 0, metrics, closures: NO_CLOSURES };
  }

  position(number) {
    return this.isAway(number) ? undefined : this.tracks[number].at(this.time);
  }

  // Tells whether a robot is off the floor now, or at any time before `until`.
  isAway(number, until = this.step) {
    return this.absences[number].some(([start, end]) => start <= until && this.step < end);
  }

  // Returns the operations of the leg that a robot is evidently working on.
  job(number) {
    const { step, site } = this;
    const next = countUntil(this.agendas[number], step);
    const [first, second] = this.agendas[number].slice(next, next + 2);
    if (!first || this.isAway(number, first.start)) return [];
    if (first.kind === "unload") return [first];
    const isNear = this.story.get(first.task).release <= step && first.start <= step + site.horizon;
    const isAtIt = first.station || first.start <= step || this.tracks[number].rest(step, 4) >= 0;
    if (!isNear || !isAtIt) return [];
    return second?.kind === "unload" ? [first, second] : [first];
  }

  robotState({ name, number }, stations) {
    const { step, site } = this;
    const [cell, [operation]] = [this.cells[number], this.jobs[number]];
    const last = this.agendas[number][countUntil(this.agendas[number], step) - 1];
    const payload = last?.kind === "load" && isOpen(this.task(last.task)) ? last.task : "";
    const robot = {
      name,
      cell,
      payload,
      task: payload || (operation?.task ?? ""),
      state: "idle",
      waiting_for: "",
      charge: this.chargeAt(number, 0) ?? -1,
    };
    if (this.isAway(number)) return { ...robot, state: "removed" };
    if (!cell) return undefined;
    if (robot.charge === 0 && !this.isCharging(number))
      return { ...robot, state: "stuck", waiting_for: "help: its battery is flat" };
    if (operation?.start <= step) return { ...robot, state: `${operation.kind}ing` };
    if (this.tracks[number].rest(step, 1) === 0) return { ...robot, state: "driving" };
    if (this.isCharging(number)) return { ...robot, state: "charging" };
    if (!robot.task) return robot;
    const station = stations.find((state) => state.name === operation?.station);
    const cause =
      step === this.lastStep
        ? "nothing; the trace ends here"
        : causeOfWait(site, operation, station, this.blockerOf(number)?.name);
    return { ...robot, state: "waiting", waiting_for: cause };
  }

  // Returns a robot's latest charge in the trace, or the one so many entries on from that.
  chargeAt(number, offset) {
    const charges = this.charges[number] ?? [];
    return charges[countUntil(charges, this.step, ([time]) => time) - 1 + offset]?.[1];
  }

  isCharging(number) {
    const [before, now, next] = [-1, 0, 1].map((offset) => this.chargeAt(number, offset));
    const isOn = (cell) =>
      distanceBetween(cell, this.cells[number]) * this.site.cellMetres < ON_CHARGER_METRES;
    const gains = next === undefined ? before < now : now < next;
    return gains && now < 1 && this.site.robots[number].fleet.chargers.some(isOn);
  }

  // Returns the robot that stands where this one goes next.
  blockerOf(number) {
    const [{ step, site }, track] = [this, this.tracks[number]];
    const rest = track.rest(step, site.horizon);
    if (rest < 0) return undefined;
    const ahead = track.at(step + rest + (site.frame ? CLOSE_AHEAD_S : 1));
    const room = site.frame && site.robots[number].radius + CLOSE_AHEAD_METRES / site.tileMetres;
    return site.robots.find((other) => {
      const cell = other.number !== number && this.cells[other.number];
      if (!cell || !site.frame) return cell && sameCell(cell, ahead);
      return distanceBetween(cell, ahead) / site.tile[0] < room + other.radius;
    });
  }

  stationState(station, buffered) {
    const { step, site } = this;
    const calendar = this.calendars.get(station.name);
    const last = step + site.outlook + 10;
    const bookings = calendar.slice(countUntil(calendar, step), countUntil(calendar, last));
    const payloads = buffered.filter((task) => task.station === station.name).map(({ id }) => id);
    const projection = [payloads.length];
    const losses = this.losses.filter(
      (loss) => loss.station === station.name && step < loss.end && loss.end <= last,
    );
    for (const { end, kind } of [...bookings, ...losses].sort((a, b) => a.end - b.end)) {
      const ahead = Math.ceil(end - step);
      while (projection.length <= ahead) projection.push(projection.at(-1));
      projection[ahead] += kind === "unload" ? 1 : -1;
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
    if (story.finished >= 0 && story.finished <= this.step)
      return { ...task, state: story.ending, robot: last?.robot ?? "", finished: story.finished };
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
    const steps = this.tracks[number].run(step, site.outlook);
    return steps && !this.isAway(number)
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
function causeOfWait(site, operation, station, blocker) {
  if (blocker) return `${blocker} to move on`;
  if (!station) return "its way to clear";
  const booked = `${station.name}, booked for ${site.units.moment(operation.start)}`;
  if (operation.kind === "unload" && station.fill >= (station.capacity || Infinity))
    return `room at ${booked}`;
  if (operation.kind === "load" && !station.payloads.includes(operation.task))
    return `its payload at ${booked}`;
  return `its turn at ${booked}`;
}
