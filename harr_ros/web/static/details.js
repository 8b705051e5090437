// The card that tells of the selected robot, task, station, place or lane.

class Details {
  constructor(page) {
    this.page = page;
    byId("close").onclick = () => this.close();
    addEventListener("keydown", (event) => isEscape(event) && this.close());
  }

  // The card lies far from the list, so the keyboard is taken to it, and back again.
  open() {
    byId("details").hidden = false;
    if (!byId("details").contains(document.activeElement)) this.opener = document.activeElement;
    byId("details").focus({ preventScroll: true });
  }

  close() {
    if (byId("details").contains(document.activeElement)) this.opener?.focus({ preventScroll: true });
    this.page.select(null);
  }

  show(source, selection) {
    byId("details").hidden = !selection;
    if (!selection) return;
    const unknown = {
      state: "unlisted",
      facts: [["", `The site does not list this ${selection.kind} now.`]],
    };
    const { state, facts } = describe(source, selection) ?? unknown;
    setText(byId("subject"), selection.name).title = selection.name;
    setText(byId("subject-state"), state).dataset.state = state;
    // A fact that still holds keeps its elements, so that a click on one of its links is not lost.
    const [list, before] = [byId("facts"), this.rows ?? new Map()];
    this.rows = new Map();
    for (const fact of facts.filter(Boolean)) {
      const key = JSON.stringify(fact);
      this.rows.set(key, before.get(key) ?? this.makeRow(fact));
    }
    arrange(list, [...this.rows.values()].flat());
  }

  makeRow([label, ...parts]) {
    const value = make("dd");
    for (const part of parts) {
      const onclick = () => this.page.select(part);
      value.append(part.kind ? Object.assign(make("button", part.name), { onclick }) : part);
    }
    return [make("dt", label), value];
  }
}
