// The lists of tasks and of robots.

const MOST_ROWS = 200;
const COLUMNS = {
  task: ["Task", "State", "From → to", "Age"],
  robot: ["Robot", "State", "Task, or why it waits", "Charge"],
};

// Gives a parent these children, moving as few as it can, since a moved one loses its focus.
function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstChild;
  for (const child of children) {
    if (child === next) next = next.nextSibling;
    else parent.insertBefore(child, next);
  }
}

class Lists {
  constructor(page) {
    this.page = page;
    this.switchTo("task");
    for (const kind of ["task", "robot"]) byId(`tab-${kind}`).onclick = () => this.switchTo(kind);
    byId("filter").oninput = () => page.invalidate(true);
  }

  switchTo(kind) {
    Object.assign(this, { kind, rows: new Map() });
    byId("lists").dataset.kind = kind;
    byId("columns").replaceChildren(...COLUMNS[kind].map((title) => make("span", title)));
    for (const tab of ["task", "robot"])
      byId(`tab-${tab}`).setAttribute("aria-pressed", tab === kind);
    this.page.invalidate(true);
  }

  show(source, selection) {
    const { metrics, unlisted } = source.frame;
    setText(byId("totals"), metrics ? `${metrics.completed} of ${metrics.released} delivered` : "");
    byId("lists").dataset.charges = source.frame.robots.some((robot) => robot?.charge >= 0);
    const wanted = byId("filter").value.trim().toLowerCase();
    const [all, lineOf] = this.kind === "task" ? taskLines(source) : robotLines(source);
    const items = wanted
      ? all.filter((item) => lineOf(item).join(" ").toLowerCase().includes(wanted))
      : all;
    const before = this.rows;
    this.rows = new Map();
    for (const line of items.slice(0, MOST_ROWS).map(lineOf)) {
      const [name, state] = line;
      const row = before.get(name) ?? this.makeRow(name);
      line.forEach((text, column) => setText(row.children[column], text));
      row.children[1].dataset.state = state;
      row.setAttribute("aria-pressed", selection?.kind === this.kind && selection.name === name);
      this.rows.set(name, row);
    }
    arrange(byId("rows"), [...this.rows.values()]);
    const more = items.length - this.rows.size + (this.kind === "task" && !wanted ? unlisted : 0);
    const none = wanted ? "Nothing listed matches." : `No ${this.kind}s yet.`;
    setText(byId("more"), more ? `and ${more} more` : items.length ? "" : none);
  }

  makeRow(name) {
    const [row, { kind }] = [make("button"), this];
    row.append(...Array.from({ length: 4 }, () => make("span")));
    row.children[1].className = "state";
    return Object.assign(row, {
      className: "row",
      title: name,
      onclick: () => this.page.select({ kind, name }),
    });
  }
}

// Returns the items in order, here open tasks by age and then the last to finish, and their columns.
function taskLines({ site, frame }) {
  const open = frame.tasks
    .filter(isOpen)
    .sort((a, b) => a.release - b.release || (a.id < b.id ? -1 : 1));
  const lineOf = (task) => {
    const age = (isOpen(task) ? frame.step : task.finished) - task.release;
    return [task.id, task.state, sayRoute(site, task), task.release < 0 ? "" : site.units.age(age)];
  };
  return [[...open, ...frame.tasks.filter((task) => !isOpen(task))], lineOf];
}

function robotLines({ frame }) {
  const lineOf = (robot) => [
    robot.name,
    robot.state,
    robot.waiting_for ? `for ${robot.waiting_for}` : robot.task,
    sayCharge(robot),
  ];
  return [frame.robots.filter(Boolean), lineOf];
}
