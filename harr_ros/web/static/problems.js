// The site's problems, each beside its cures: buttons for an operator, and commands for a viewer.

class Problems {
  constructor(page, operator) {
    Object.assign(this, { page, operator, rows: new Rows(byId("problem-rows"), byId("problems")) });
    byId("alarm").onclick = () => byId("problems").focus();
  }

  show(source) {
    const [{ problems }, panel, { lists }] = [source.frame, byId("problems"), this.page];
    const count = `${problems.length || "No"} problem${problems.length === 1 ? "" : "s"}`;
    setText(byId("problem-count"), count);
    setText(byId("alarm"), count).hidden = !problems.length;
    panel.dataset.any = problems.length > 0;
    // A change of height would move the buttons in the panel, or on a narrow page the list below.
    const isAboveList = panel.offsetLeft === byId("lists").offsetLeft;
    const isInUse = this.rows.isHeld && this.rows.rows.size > 0;
    fixHeight(panel, isInUse || (isAboveList && lists.rows.isHeld));
    const items = new Map();
    for (const problem of problems) {
      // Its text may change while it lasts. Other fixes make it another problem, with a new row.
      const { node, subject, fixes } = problem;
      let key = JSON.stringify([node, subject, fixes.map((fix) => [fix.action, fix.target])]);
      while (items.has(key)) key += "+";
      items.set(key, problem);
    }
    this.rows.show(
      items,
      (problem) => this.makeRow(problem),
      (row, problem) => this.fill(row, problem, source),
    );
  }

  makeRow({ node, subject, fixes }) {
    const [row, words, cures] = [make("li"), make("p"), make("div")];
    words.append(make("b", `${subject}:`), " ", make("span"), " ", make("small", node));
    for (const { action, command } of fixes) {
      const isButton = this.operator.isSignedIn && Object.hasOwn(ACTIONS, action);
      const cure = make("p");
      cure.append(isButton ? this.operator.button() : make("code", command), make("span"));
      cures.append(cure);
    }
    row.append(words, cures);
    return row;
  }

  fill(row, problem, source) {
    fixHeight(row, this.rows.isHeld && row.isConnected);
    if (!problem) {
      for (const button of row.querySelectorAll(".act")) button.setAttribute("aria-disabled", true);
      return;
    }
    const { subject, text, fixes } = problem;
    setText(row.querySelector("span"), text);
    fixes.forEach(({ action: key, target, condition, command }, index) => {
      const [button, when] = row.lastChild.children[index].children;
      setText(when, condition);
      if (!button.matches(".act")) return;
      const about = `${subject}: ${text}${condition ? `\nDo this ${condition}.` : ""}`;
      const action = { ...ACTIONS[key](target, source), about };
      this.operator.offer(button, action, sayAction(action)).title = command;
    });
  }
}

function fixHeight(element, isFixed) {
  const { style } = element;
  style.height = isFixed ? style.height || `${element.getBoundingClientRect().height}px` : "";
}
