// Rows that keep their places while somebody reaches for one of them.

const HOLD_MS = 10000;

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

class Rows {
  constructor(parent, area) {
    Object.assign(this, { parent, rows: new Map(), usedAt: -Infinity, isOnButton: false });
    const use = ({ pointerType, target }) => {
      this.usedAt = performance.now();
      this.isOnButton = pointerType === "mouse" && target.matches(".act");
    };
    for (const type of ["pointermove", "pointerdown", "wheel", "keyup"])
      area.addEventListener(type, use, { passive: true });
    // A finger leaves at the end of every tap, so it has gone only when it comes down elsewhere.
    addEventListener("click", ({ target }) => area.contains(target) || this.letGo());
    area.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.letGo());
  }

  get isHeld() {
    return this.isOnButton || performance.now() < this.usedAt + HOLD_MS;
  }

  letGo() {
    Object.assign(this, { usedAt: -Infinity, isOnButton: false });
  }

  clear() {
    this.rows = new Map();
    this.letGo();
  }

  // `items` is a Map. While the rows are held, new ones go last, and those that have gone stay,
  // for `fill` to show with no item.
  show(items, makeRow, fill) {
    const before = this.rows;
    this.rows = new Map(this.isHeld ? before : []);
    for (const [key, item] of items) this.rows.set(key, before.get(key) ?? makeRow(item));
    for (const [key, row] of this.rows) {
      row.toggleAttribute("data-gone", !items.has(key));
      fill(row, items.get(key));
    }
    arrange(this.parent, [...this.rows.values()]);
  }
}
