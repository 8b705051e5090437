// Asks the site for tasks, since the news has only those of the moment.

const REFRESH_MS = 3000;
const TYPING_MS = 250;

// One question, asked again every few seconds for as long as somebody wants its answer.
class Enquiry {
  constructor(page) {
    Object.assign(this, { page, query: "", answer: null, isAsking: false, askedAt: -Infinity });
  }

  // Returns the latest answer to a query, or null until there is one.
  latest(parameters) {
    const query = String(new URLSearchParams(parameters));
    if (query !== this.query) Object.assign(this, { query, answer: null });
    if (!this.isAsking && (!this.answer || performance.now() > this.askedAt + REFRESH_MS)) this.ask();
    return this.answer;
  }

  async ask() {
    this.isAsking = true;
    const rest = this.askedAt + TYPING_MS - performance.now();
    await new Promise((resume) => setTimeout(resume, Math.max(0, rest)));
    const { query, page } = this;
    const { ok, body, error } = await callSite(`tasks?${query}`);
    const { site } = page.source;
    // Without vehicles the ends are cells already.
    const toCell = (position) => (site.frame ? site.cellAt(position) : position);
    const inCells = (task) => ({
      ...task,
      source: toCell(task.source),
      destination: toCell(task.destination),
    });
    if (query === this.query)
      this.answer = ok ? { total: body.total, tasks: body.tasks.map(inCells) } : { error };
    Object.assign(this, { isAsking: false, askedAt: performance.now() });
    page.invalidate(true);
  }
}

class Search {
  constructor(page) {
    Object.assign(this, { page, list: new Enquiry(page), single: new Enquiry(page) });
  }

  // Returns {tasks, total}, or a `note` that says why there are none.
  find(text, state) {
    const answer = this.list.latest({ search: text, ...(state && { state }), limit: MOST_ROWS });
    if (!answer) return { note: "Searching…" };
    return answer.error ? { note: `Only current tasks are shown: ${answer.error}` } : answer;
  }

  task(id) {
    const answer = this.single.latest({ id });
    return (answer ?? this.list.answer)?.tasks?.find((task) => task.id === id);
  }

  forget() {
    this.list.askedAt = this.single.askedAt = -Infinity;
  }
}
