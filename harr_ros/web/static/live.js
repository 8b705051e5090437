// The source for a running site: asks the web node for news, and glides robots between reports.

const RETRY_MS = 1000;
const GIVE_UP_MS = 15000;
const LONGEST_GLIDE_MS = 1200;
const LEAST_LAG_MS = 400; // Evens out reports that come in bursts.
const KEPT_POSES = 64;

// Calls `hear` with each batch of posts, or with null while the node cannot be reached.
async function follow(hear) {
  for (let version = ""; ;) {
    let news = null;
    try {
      const signal = AbortSignal.timeout(GIVE_UP_MS);
      news = await (await fetch(`news?after=${version}`, { signal })).json();
      version = news.version;
    } catch {
      // Told to `hear` below.
    }
    hear(news?.posts ?? null);
    if (!news) await new Promise((resume) => setTimeout(resume, RETRY_MS));
    // A hidden or busy tab gets no frames, and so asks for nothing.
    await new Promise(requestAnimationFrame);
  }
}

// Goes through points at an even pace, to arrive when the next report is due.
class Glide {
  constructor(point) {
    Object.assign(this, { points: [point], from: 0, until: 0 });
  }

  get target() {
    return this.points.at(-1);
  }

  progress(ms) {
    const part = ms >= this.until ? 1 : Math.max(0, (ms - this.from) / (this.until - this.from));
    return part * (this.points.length - 1);
  }

  at(ms) {
    const progress = this.progress(ms);
    const index = Math.floor(progress);
    return between(this.points[index], this.points[index + 1] ?? this.target, progress - index);
  }

  extend(points, ms, duration) {
    const ahead = this.points.slice(Math.floor(this.progress(ms) + 0.5) + 1);
    Object.assign(this, {
      points: [this.at(ms), ...ahead, ...points],
      from: ms,
      until: ms + duration,
    });
  }
}

// A fleet of vehicles, shown a little late, so that there is always a reported pose ahead.
class Convoy {
  constructor(site) {
    Object.assign(this, { site, motions: new Map(), clock: null });
  }

  hear({ time, names, x, y, yaw }, ms, gap) {
    const { site, clock } = this;
    if (time === clock?.target[0]) return;
    if (clock && time > clock.target[0]) {
      this.clock = new Glide(clock.at(ms));
      this.clock.extend([[time]], ms, clamp(2 * gap, LEAST_LAG_MS, LONGEST_GLIDE_MS));
    } else {
      Object.assign(this, { motions: new Map(), clock: new Glide([time]) });
    }
    names.forEach((name, index) => {
      if (!this.motions.has(name)) this.motions.set(name, new Motion(site.cellMetres));
      this.motions.get(name).add(time, site.locate(x[index], y[index], yaw[index]), KEPT_POSES);
    });
  }

  position(name, ms) {
    return this.motions.get(name)?.at(this.clock.at(ms)[0]);
  }
}

class Live {
  constructor(plan, search) {
    Object.assign(this, { site: new Site(plan), search });
    this.posts = new Map();
    this.glides = [];
    this.convoys = this.site.fleets.map(() => new Convoy(this.site));
    this.plans = new Map();
    this.paces = new Map();
    this.clock = new Glide([0, 0]);
    Object.assign(this, { time: 0, ms: 0, calmAt: 0, history: [] });
    this.hear({}, 0);
  }

  hear(posts, ms) {
    for (const [name, post] of Object.entries(posts)) this.posts.set(name, post);
    for (const { name, number } of this.site.fleets) {
      const [robots, plans, poses] = ["robots", "plans", "poses"].map((t) => posts[`${name}/${t}`]);
      if (poses) this.convoys[number].hear(poses, ms, this.pace(name, poses.time, ms));
      if (robots && !this.site.frame) this.moveRobots(robots, ms, this.pace(name, robots.step, ms));
      for (const plan of plans?.plans ?? []) this.plans.set(plan.robot, plan);
    }
    if (posts.stations) this.moveClock(posts.stations.step, ms);
    this.history = this.posts.get("history") ?? [];
    this.frame = this.assemble();
    this.listed = new Map(this.frame.tasks.map((task) => [task.id, task]));
    this.calmAt = ms + LONGEST_GLIDE_MS;
  }

  // Returns the usual time between two new steps from one publisher.
  pace(publisher, step, ms) {
    const last = this.paces.get(publisher) ?? { step, ms, gap: 200 };
    const gap = step === last.step ? last.gap : 0.7 * last.gap + 0.3 * (ms - last.ms);
    const pace = Math.min(gap, LONGEST_GLIDE_MS);
    this.paces.set(publisher, { step, ms: step === last.step ? last.ms : ms, gap: pace });
    return Math.min(1.15 * pace, LONGEST_GLIDE_MS);
  }

  moveClock(step, ms) {
    const [duration, ahead] = [this.pace("", step, ms), step - this.clock.target[0]];
    if (ahead < 0 || ahead > 5) this.clock = new Glide([step, 0]);
    else if (ahead) this.clock.extend([[step, 0]], ms, duration);
  }

  moveRobots({ robots }, ms, duration) {
    for (const { name, cell } of robots) {
      const number = this.site.robot.get(name)?.number;
      if (number === undefined) continue;
      const glide = (this.glides[number] ??= new Glide(cell));
      if (sameCell(glide.target, cell)) continue;
      const way = wayBetween(glide.target, cell, this.plans.get(name)?.cells ?? []);
      if (way) glide.extend(way, ms, duration);
      else this.glides[number] = new Glide(cell);
    }
  }

  assemble() {
    const { site, posts } = this;
    const reported = site.fleets.flatMap(({ name }) => posts.get(`${name}/robots`)?.robots ?? []);
    const states = new Map(reported.map((robot) => [robot.name, robot]));
    const closures = posts.get("closures") ?? NO_CLOSURES;
    // The manager's word holds, even if the robot's planner is silent.
    for (const name of closures.removed) states.set(name, { name, state: "removed", task: "" });
    const { step = 0, stations = [] } = posts.get("stations") ?? {};
    const { tasks = [], waiting = 0 } = posts.get("tasks") ?? {};
    return {
      step,
      robots: site.robots.map(({ name }) => states.get(name)),
      stations,
      tasks,
      unlisted: Math.max(0, waiting - tasks.filter(({ state }) => state === "waiting").length),
      metrics: posts.get("metrics"),
      closures,
      problems: posts.get("problems")?.problems ?? [],
    };
  }

  get warning() {
    const silent = this.posts.get("silent") ?? [];
    return silent.length
      ? `No sign of life from ${silent.join(", ")}. The picture may be out of date.`
      : "";
  }

  advance(ms) {
    const wasMoving = this.ms < this.calmAt;
    Object.assign(this, { ms, time: this.clock.at(ms)[0] });
    return wasMoving;
  }

  position(number) {
    if (this.frame.robots[number]?.state === "removed") return undefined;
    if (!this.site.frame) return this.glides[number]?.at(this.ms);
    const { name, fleet } = this.site.robots[number];
    return this.convoys[fleet.number].position(name, this.ms) ?? this.frame.robots[number]?.cell;
  }

  stretches(number) {
    const robot = this.site.robots[number];
    const plan = this.plans.get(robot.name);
    if (!plan || !this.position(number)) return [];
    const { start, operations, way_x, way_y, stops } = plan;
    const cells = way_x.length ? way_x.map((x, n) => this.site.locate(x, way_y[n])) : plan.cells;
    let from = 0;
    const stretches = operations.flatMap((operation, index) => {
      if (!isPending(operation)) return [];
      const first = from;
      from = clamp(stops[index] ?? operation.start - start, from, cells.length - 1);
      return { robot, operation, cells: cells.slice(first, from + 1) };
    });
    return stretches.length || cells.length < 2 ? stretches : [{ robot, cells }];
  }

  journey(id) {
    return this.site.robots
      .flatMap(({ number }) => this.stretches(number))
      .filter(({ operation }) => operation?.task === id)
      .sort((a, b) => a.operation.end - b.operation.end);
  }

  task(id) {
    return this.listed.get(id) ?? this.search.task(id);
  }
}

// Reports skip steps when the site runs fast. The earlier plan knows the cells in between.
function wayBetween(from, to, planned) {
  const distance = Math.abs(from[0] - to[0]) + Math.abs(from[1] - to[1]);
  if (distance === 1) return [to];
  const first = planned.findIndex((cell) => sameCell(cell, from));
  const last = planned.findIndex((cell, index) => index > first && sameCell(cell, to));
  if (first >= 0 && last >= 0) return planned.slice(first + 1, last + 1);
  return distance <= 3 ? [to] : null;
}
