// The lists of tasks, of robots and of places. A line is {thing, columns}.

const MOST_ROWS = 200;
const COLUMNS = {
  task: ["Task", "State", "From → to", "Age"],
  robot: ["Robot", "State", "Task, or why it waits", "Charge"],
  place: ["Station, place or lane", "State", "Kind", "Buffer"],
};

class Lists {
  constructor(page) {
    Object.assign(this, { page, rows: new Rows(byId("rows"), byId("list")) });
    this.switchTo("task");
    for (const tab of document.querySelectorAll(".tab"))
      tab.onclick = () => this.switchTo(tab.dataset.kind);
    byId("filter").oninput = byId("state").oninput = () => this.refilter();
  }

  switchTo(kind) {
    this.kind = byId("lists").dataset.kind = kind;
    byId("columns").replaceChildren(...COLUMNS[kind].map((title) => make("span", title)));
    for (const tab of document.querySelectorAll(".tab"))
      tab.setAttribute("aria-pressed", tab.dataset.kind === kind);
    byId("filter").value = "";
    this.refilter();
  }

  refilter() {
    this.rows.clear();
    byId("list").scrollTop = 0;
    this.page.invalidate(true);
  }

  show(source, selection) {
    const [{ kind, page }, { metrics, robots }] = [this, source.frame];
    setText(byId("totals"), metrics ? `${metrics.completed} of ${metrics.released} delivered` : "");
    byId("lists").dataset.charges = robots.some((robot) => robot?.charge >= 0);
    const [text, state] = [byId("filter").value.trim(), kind === "task" ? byId("state").value : ""];
    const found = kind === "task" && (text || state) ? source.search?.find(text, state) : undefined;
    const all = { task: taskLines, robot: robotLines, place: placeLines }[kind];
    const matches = ({ columns, isFound }) =>
      (isFound || columns.join(" ").toLowerCase().includes(text.toLowerCase())) &&
      (!state || columns[1] === state);
    const lines = found?.tasks
      ? found.tasks.map((task) => taskLine(source, source.listed.get(task.id) ?? task))
      : all(source, text).filter(matches);
    // A replay's rows follow its player, and a search's answer replaces the guess at it.
    if (page.player || this.isAnswer !== Boolean(found?.tasks)) this.rows.letGo();
    this.isAnswer = Boolean(found?.tasks);
    this.rows.show(
      new Map(lines.slice(0, MOST_ROWS).map((line) => [idOf(line.thing), line])),
      ({ thing }) => this.makeRow(thing),
      (row, line) => this.fill(row, line, source, selection),
    );
    const unlisted = kind === "task" && !text && !state ? source.frame.unlisted : 0;
    const more = (found?.total ?? lines.length + unlisted) - Math.min(lines.length, MOST_ROWS);
    const none = text || state ? "Nothing matches." : `No ${kind}s yet.`;
    setText(byId("more"), found?.note ?? (more ? `and ${more} more` : lines.length ? "" : none));
  }

  makeRow(thing) {
    const [line, row] = [make("div"), make("button")];
    row.append(...Array.from({ length: 4 }, () => make("span")));
    row.children[1].className = "state";
    const onclick = () => this.page.select(thing);
    line.append(Object.assign(row, { className: "row", title: thing.name, onclick }));
    return line;
  }

  fill(element, line, source, selection) {
    const [[row, button], operator] = [element.children, this.page.console];
    if (line) {
      line.columns.forEach((text, column) => setText(row.children[column], text));
      row.children[1].dataset.state = line.columns[1];
      row.setAttribute("aria-pressed", Boolean(selection) && idOf(selection) === idOf(line.thing));
    }
    // What is out of service has the button that puts it back.
    if (operator?.isSignedIn && ["closed", "removed"].includes(line?.columns[1])) {
      const action = actionsFor(source, line.thing).at(-1);
      operator.offer(button ?? element.appendChild(operator.button()), action).ariaLabel =
        sayAction(action);
    } else if (this.rows.isHeld) button?.setAttribute("aria-disabled", true);
    else button?.remove();
  }
}

const idOf = ({ kind, name, lane, cell }) => `${kind} ${lane ?? cell ?? name}`;

function taskLine({ site, frame }, task) {
  const age = (isOpen(task) ? frame.step : task.finished) - task.release;
  return {
    thing: link("task", task.id),
    columns: [task.id, task.state, sayRoute(site, task), task.release < 0 ? "" : site.units.age(age)],
  };
}

// Open tasks by age, and then the last to finish.
function taskLines(source) {
  const { tasks } = source.frame;
  const open = tasks.filter(isOpen).sort((a, b) => a.release - b.release || (a.id < b.id ? -1 : 1));
  return [...open, ...tasks.filter((task) => !isOpen(task))].map((task) => taskLine(source, task));
}

// Those that wait for a person come first.
function robotLines({ frame }) {
  const isOut = ({ state }) => state === "removed" || state === "stuck";
  const robots = frame.robots.filter(Boolean).sort((a, b) => isOut(b) - isOut(a));
  return robots.map((robot) => ({
    thing: link("robot", robot.name),
    columns: [
      robot.name,
      robot.state,
      robot.waiting_for ? `for ${robot.waiting_for}` : robot.task,
      sayCharge(robot),
    ],
  }));
}
