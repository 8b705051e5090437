// The form for a new order. Its two ends are typed, or picked on the floor.

const ENDS = ["source", "destination"];
const MOST_SUGGESTIONS = 2000;

class Order {
  constructor(page, operator) {
    const form = byId("order");
    Object.assign(this, { page, operator, form, fields: form.elements, next: "source" });
    byId("new-order").onclick = () => this.begin();
    byId("order-close").onclick = () => this.end();
    addEventListener("keydown", (event) => isEscape(event) && this.end());
    for (const end of ENDS) this.fields[end].onfocus = () => this.aimAt(end);
    form.oninput = () => this.changed();
    form.onsubmit = (event) => {
      event.preventDefault();
      if (!this.isSending) this.submit();
    };
  }

  get isOpen() {
    return !this.form.hidden;
  }

  open(site) {
    this.site = site;
    const { fleets, places } = site;
    for (const end of ENDS) {
      const usual = fleets.flatMap((fleet) => fleet[`${end}s`]).map((cell) => site.write(cell));
      const names = [...new Set([...usual, ...places.map(([name]) => name)])];
      const options = names.slice(0, MOST_SUGGESTIONS).map((name) => new Option(name, name));
      byId(`${end}s`).replaceChildren(...options);
    }
    setText(byId("due-unit"), site.frame ? "minutes" : "steps");
  }

  begin(source) {
    if (!this.isOpen) this.renew();
    this.form.hidden = false;
    this.page.select(null);
    if (source) {
      this.aimAt("source");
      this.pick(source);
    }
    // On a tablet, a field in focus would bring up a keyboard over the floor.
    if (!matchMedia("(pointer: coarse)").matches)
      this.fields[this.next].focus({ preventScroll: true });
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  end() {
    if (this.form.contains(document.activeElement)) byId("new-order").focus();
    this.form.hidden = true;
    this.page.invalidate();
  }

  // The id is made before the order is sent, so that sending it twice makes one task.
  renew() {
    const digits = [...crypto.getRandomValues(new Uint8Array(8))].map((n) => (n % 36).toString(36));
    this.form.reset();
    this.fields.task.value = `web-${digits.join("")}`;
    this.aimAt("source");
    this.changed();
  }

  aimAt(end) {
    this.next = this.form.dataset.next = end;
    setText(byId("order-hint"), `Pick its ${end} on the floor, or type it`);
  }

  pick(cell) {
    const end = this.next;
    if (!cell) return setText(byId("order-hint"), `Pick a free ${this.site.placeWord} as its ${end}`);
    this.fields[end].value = this.site.write(cell);
    const other = ENDS.find((each) => each !== end);
    this.changed();
    if (!this.fields[other].value) return this.aimAt(other);
    setText(byId("order-hint"), `Submit it, or pick another ${end}`);
    this.fields.send.focus({ preventScroll: true });
  }

  changed() {
    setText(byId("order-refusal"), "");
    this.page.invalidate();
  }

  // A retry must have the deadline of the first try, although the clock has gone on.
  deadline() {
    const [{ due, task }, { site, page }] = [this.fields, this];
    const key = JSON.stringify([task.value, due.value]);
    if (this.due?.key !== key) {
      const step = page.source.frame.step + Math.ceil(due.value * (site.frame ? 60 : 1));
      this.due = { key, deadline: site.frame ? `${step} s` : step };
    }
    return this.due.deadline;
  }

  async submit() {
    const [{ task, source, destination, priority, due, send }, { site }] = [this.fields, this];
    const order = {
      id: task.value.trim(),
      source: site.read(source.value),
      destination: site.read(destination.value),
      priority: Number(priority.value),
      ...(due.value && { deadline: this.deadline() }),
    };
    this.changed();
    send.ariaDisabled = this.isSending = true;
    const { ok, status, error } = await this.operator.send("tasks", order);
    send.ariaDisabled = this.isSending = false;
    if (!ok) {
      if (this.isOpen) setText(byId("order-refusal"), error);
      else this.operator.tell(`Order ${order.id}: ${error}`, "refused");
      return;
    }
    const outcome = status === 201 ? "is accepted" : "was accepted before";
    this.operator.tell(`The order ${order.id} ${outcome}.`);
    this.renew();
  }

  draw(pen, camera, size) {
    if (!this.isOpen) return;
    const cells = ENDS.map((end) => this.site.cellOf(this.site.read(this.fields[end].value)));
    const points = cells.map((cell) => cell && camera.toScreen(cell));
    if (points.every(Boolean))
      paint(pen, () => polyline(pen, points), { stroke: theme.ink, width: 2, dash: [6, 5] });
    points.forEach((point, index) => {
      if (!point) return;
      const [[x, y], radius] = [point, size * 0.6 + 4];
      circle(pen, point, radius, { stroke: theme.ink, width: 3 });
      paint(pen, () => pen.roundRect(x - 21, y + radius, 42, 18, 9), { fill: theme.ink });
      const style = { colour: theme.card, align: "center", bold: true };
      write(pen, index ? "To" : "From", x, y + radius + 9.5, style);
    });
  }
}
