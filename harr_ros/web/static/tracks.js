// Where one robot is at any time. A Track, in steps, and a Motion, in seconds, both have:
//   at(time)            its position
//   cells(first, last)  its way between two times
//   rest(time, limit)   how long until it next moves, or -1 if that is more than `limit`
//   run(time, limit)    how long it keeps going, up to `limit`

const MOVES = { ".": [0, 0], R: [1, 0], L: [-1, 0], D: [0, 1], U: [0, -1] };
const CHECKPOINT_STEPS = 64;
const LEAST_SPEED = 0.02; // Metres or radians a second. Anything slower is a sensor's noise.
const LONGEST_HALT_S = 2;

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

// One robot's cell at any step, for a byte a step. `jumps` has the cells where it is put back.
class Track {
  constructor(cell, moves, jumps) {
    Object.assign(this, { moves, jumps, checkpoints: [] });
    for (let step = 0; step <= moves.length; cell = this.next(cell, step++))
      if (step % CHECKPOINT_STEPS === 0) this.checkpoints.push(cell);
  }

  next([x, y], step) {
    const move = MOVES[this.moves[step] ?? "."];
    return this.jumps[step + 1] ?? [x + move[0], y + move[1]];
  }

  cells(first, last) {
    const index = Math.floor(first / CHECKPOINT_STEPS);
    let cell = this.checkpoints[index];
    const cells = [];
    for (let step = index * CHECKPOINT_STEPS; step <= last; cell = this.next(cell, step++))
      if (step >= first) cells.push(cell);
    return cells;
  }

  at(time) {
    const step = Math.floor(time);
    if (step !== this.step) Object.assign(this, { step, ends: this.cells(step, step + 1) });
    return between(...this.ends, time - step);
  }

  rest(step, limit) {
    return this.moves.slice(step, step + limit).search(/[^.]/);
  }

  run(step, limit) {
    return this.moves.slice(step, step + limit).search(/\.\.|$/);
  }
}

// A vehicle's poses at some times, with straight lines between them.
class Motion {
  constructor(cellMetres, times = [], ...axes) {
    Object.assign(this, { cellMetres, times, axes: axes.length ? axes : [[], [], []] });
  }

  static unpack(cellMetres, { changes, units }) {
    const sums = changes.map((row, index) => {
      let sum = 0;
      return Float64Array.from(row, (change) => (sum += change) * units[index]);
    });
    return new Motion(cellMetres, ...sums);
  }

  // Adds a pose, and keeps only the `most` latest.
  add(time, [x, y, heading], most) {
    const turns = Math.round(((this.axes[2].at(-1) ?? heading) - heading) / (2 * Math.PI));
    const values = [time, x, y, heading + 2 * Math.PI * turns];
    [this.times, ...this.axes].forEach(
      (row, index) => row.push(values[index]) > most && row.shift(),
    );
  }

  pose(index) {
    return this.axes.map((axis) => axis[clamp(index, 0, axis.length - 1)]);
  }

  after(time) {
    return countUntil(this.times, time, (each) => each);
  }

  at(time) {
    if (!this.times.length) return undefined;
    const next = this.after(time);
    const part = (time - this.times[next - 1]) / (this.times[next] - this.times[next - 1]);
    return between(this.pose(next - 1), this.pose(next), part || 0);
  }

  cells(first, last) {
    const [from, to] = [first, last].map((time) => this.after(time));
    const bends = Array.from({ length: to - from }, (_, index) => this.pose(from + index));
    return [this.at(first), ...bends, this.at(last)].filter(Boolean);
  }

  movesInto(index) {
    const [a, b] = [this.pose(index - 1), this.pose(index)];
    const change = Math.max(distanceBetween(a, b) * this.cellMetres, Math.abs(a[2] - b[2]));
    return change > LEAST_SPEED * (this.times[index] - this.times[index - 1]);
  }

  rest(time, limit) {
    for (let index = Math.max(1, this.after(time)); this.times[index - 1] < time + limit; index++)
      if (this.movesInto(index)) return Math.max(0, this.times[index - 1] - time);
    return -1;
  }

  run(time, limit) {
    let end = time;
    for (let index = this.after(time); this.times[index - 1] < end + LONGEST_HALT_S; index++) {
      if (this.movesInto(index)) end = this.times[index];
      if (end >= time + limit) return limit;
    }
    return end - time;
  }
}
