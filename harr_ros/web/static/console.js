// The operator's side of the live page: signs in, asks before harm is done, and tells the outcome.

const OUTCOME_MS = 5000;

class Console {
  constructor(page) {
    Object.assign(this, { page, isSignedIn: false });
    this.order = new Order(page, this);
    this.problems = new Problems(page, this);
    this.switches = ["pause", "resume"].map((key) => [key, this.button()]);
    byId("switches").append(...this.switches.map(([, button]) => button));
    byId("sign-in").onclick = () => {
      setText(byId("token-refusal"), "");
      byId("login-form").reset();
      byId("login").showModal();
    };
    byId("login").onclose = () => byId("login").open || byId("login-form").reset();
    byId("login-back").onclick = () => byId("login").close();
    byId("login-form").onsubmit = (event) => {
      event.preventDefault();
      this.signIn(byId("token").value.trim());
    };
    byId("sign-out").onclick = () => this.signOut();
    byId("outcome-close").onclick = () => this.tell("");
  }

  // Finds out what this site allows, and whether the token that the tab has kept still holds.
  async open() {
    this.order.open(this.page.source.site);
    const { ok, body } = await callSite("access", null, sessionStorage.getItem(TOKEN_KEY));
    if (!ok) return void setTimeout(() => this.open(), RETRY_MS);
    this.isWritable = body.writable;
    if (body.authorized) this.admit(true);
    else this.signOut();
  }

  async signIn(token) {
    // A header can hold nothing else, and the browser would fail as if the site were away.
    const answer = /^[ -~]+$/.test(token) ? await callSite("access", null, token) : { ok: true };
    if (!answer.body?.authorized) {
      setText(byId("token-refusal"), answer.ok ? "That is not this site's token." : answer.error);
      return byId("token").select();
    }
    sessionStorage.setItem(TOKEN_KEY, token);
    byId("login").close();
    this.tell("");
    this.admit(true);
    byId("new-order").focus();
  }

  signOut() {
    sessionStorage.removeItem(TOKEN_KEY);
    this.order.end();
    this.admit(false);
  }

  admit(isSignedIn) {
    this.isSignedIn = isSignedIn;
    byId("controls").hidden = !isSignedIn;
    byId("sign-in").hidden = isSignedIn || !this.isWritable;
    this.problems.rows.clear();
    this.page.invalidate(true);
  }

  show(source, selection) {
    const { paused } = source.frame.closures;
    for (const [key, button] of this.switches)
      this.offer(button, { ...ACTIONS[key](), isOff: paused === (key === "pause") });
    this.problems.show(source);
    const actions = this.isSignedIn && selection ? actionsFor(source, selection) : [];
    if (actions.length && selection.kind === "place")
      actions.unshift({ verb: "Order from here", run: () => this.order.begin(selection.cell) });
    const bar = byId("actions");
    // On a card, a bare "Close" or "Cancel" would seem to mean the card.
    const labelOf = ({ verb, noun }) =>
      ["Close", "Cancel", "Abort"].includes(verb) ? `${verb} ${noun}` : verb;
    const buttons = actions.map((action, index) =>
      this.offer(bar.children[index] ?? this.button(), action, labelOf(action)),
    );
    arrange(bar, buttons);
  }

  button() {
    const button = Object.assign(make("button"), { className: "act" });
    button.onclick = () => button.ariaDisabled === "true" || this.run(button.action);
    return button;
  }

  // A button that is off keeps its place, and the keyboard's focus.
  offer(button, action, label = action.verb) {
    button.classList.toggle("grave", Boolean(action.warning));
    button.setAttribute("aria-disabled", Boolean(action.isOff));
    return Object.assign(setText(button, label), { action });
  }

  async run(action) {
    if (action.run) return action.run();
    if (action.warning && !(await this.ask(action))) return;
    const label = sayAction(action);
    this.tell(`${label}…`, "waiting");
    const { ok, error } = await this.send(action.route, action.body);
    this.tell(ok ? action.outcome : `${label}: ${error}`, ok ? "done" : "refused");
  }

  async send(route, body) {
    const answer = await callSite(route, body);
    if (answer.status === 401) this.signOut();
    this.page.source.search.forget();
    if (answer.status) return answer;
    return { ...answer, error: `${answer.error} It may have heard; trying again is safe.` };
  }

  ask(action) {
    const dialog = byId("confirm");
    setText(byId("question"), action.question ?? `${sayAction(action)}?`);
    setText(byId("about"), action.about ?? "").hidden = !action.about;
    setText(byId("warning"), action.warning);
    setText(byId("go-on"), action.noun ? `Yes, ${action.verb.toLowerCase()} it` : action.verb);
    // The second half of a double click must not answer the question.
    byId("go-on").onclick = (event) => event.detail < 2;
    dialog.returnValue = "";
    dialog.showModal();
    return new Promise((answer) => {
      // The event comes a frame late, so it may be that of the question before.
      dialog.onclose = () => dialog.open || answer(dialog.returnValue === "yes");
    });
  }

  // Only good news goes away by itself.
  tell(text, kind = "done") {
    clearTimeout(this.timer);
    setText(byId("outcome-text"), text);
    Object.assign(byId("outcome"), { hidden: !text, className: kind });
    if (kind === "done") this.timer = setTimeout(() => (byId("outcome").hidden = true), OUTCOME_MS);
  }
}
