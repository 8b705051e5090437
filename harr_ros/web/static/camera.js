// Pans and zooms the floor by mouse, touch and keyboard. `scale` is pixels to a tile.

const CLOSEST_SCALE = 96;
const TAP_SLACK_PX = 6;

class Camera {
  constructor(canvas, { onMove, onTap, onHover }) {
    Object.assign(this, { canvas, onMove, x: 0, y: 0, scale: 1, isFitted: true, site: null });
    const pointers = new Map();
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      travelled = pointers.size > 1 ? Infinity : 0;
    };
    canvas.onpointermove = (event) => {
      const [before, now] = [pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
      if (!before) return onHover(now);
      const other = [...pointers.values()].find((point) => point !== before);
      pointers.set(event.pointerId, now);
      travelled += distanceBetween(before, now);
      if (travelled < TAP_SLACK_PX) return;
      this.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
      if (other)
        this.zoom(
          distanceBetween(now, other) / (distanceBetween(before, other) || 1),
          between(now, other, 0.5),
        );
    };
    canvas.onpointerup = (event) => {
      if (pointers.delete(event.pointerId) && travelled < TAP_SLACK_PX)
        onTap([event.offsetX, event.offsetY]);
    };
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onwheel = (event) => {
      event.preventDefault();
      // A pinch on a touchpad arrives as a wheel with Ctrl held.
      const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
      this.zoom(Math.exp(-clamp(pixels, -300, 300) / 500), [event.offsetX, event.offsetY]);
    };
    const keys = { "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit" };
    canvas.onkeydown = (event) => event.ctrlKey || event.metaKey || byId(keys[event.key])?.click();
    byId("zoom-in").onclick = () => this.zoom(1.5);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.5);
    byId("fit").onclick = () => this.fit();
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.pan(0, 0))).observe(canvas);
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  // The top of the view belongs to the buttons.
  get top() {
    return byId("fit").offsetHeight + 4;
  }

  get fittingScale() {
    const [[width, height], [columns, rows]] = [this.size, this.extent];
    return clamp(Math.min((width - 20) / columns, (height - this.top - 22) / rows), 0.01, CLOSEST_SCALE / 2);
  }

  get extent() {
    return this.site?.extent ?? [1, 1];
  }

  fit() {
    const [[width, height], scale, extent] = [this.size, this.fittingScale, this.extent];
    const [x, y] = [(width - extent[0] * scale) / 2, (height + this.top - extent[1] * scale) / 2];
    Object.assign(this, { x, y, scale, isFitted: true });
    this.onMove();
  }

  pan(right, down) {
    const [[width, height], [columns, rows]] = [this.size, this.extent];
    this.x = clamp(this.x + right, width / 4 - columns * this.scale, (3 * width) / 4);
    this.y = clamp(this.y + down, height / 4 - rows * this.scale, (3 * height) / 4);
    this.isFitted = false;
    this.onMove();
  }

  zoom(factor, [x, y] = this.size.map((side) => side / 2)) {
    const before = this.scale;
    this.scale = clamp(before * factor, this.fittingScale / 1.5, CLOSEST_SCALE);
    const growth = this.scale / before - 1;
    this.pan((this.x - x) * growth, (this.y - y) * growth);
  }

  reveal(cell) {
    const [[x, y], [width, height]] = [this.toScreen(cell), this.size];
    if (x < 0 || y < 0 || x > width || y > height) this.pan(width / 2 - x, height / 2 - y);
  }

  toScreen(cell) {
    const [column, row] = this.site.inTiles(cell);
    return [this.x + (column + 0.5) * this.scale, this.y + (row + 0.5) * this.scale];
  }
}
