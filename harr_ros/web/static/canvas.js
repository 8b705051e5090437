// What all canvases and panels share: colours, crisp pixels and text.

const byId = (id) => document.getElementById(id);
const theme = {};

function readTheme() {
  const style = getComputedStyle(document.body);
  const names =
    "page card line ink soft wall accent picked alert payload payload-edge stock stock-edge charge";
  for (const name of names.split(" ")) theme[name] = style.getPropertyValue(`--${name}`).trim();
  theme.font = style.fontFamily;
}

// Returns a cleared context that measures in CSS pixels, with its width and height.
function freshContext(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [across, down] = [width, height].map((side) =>
    Math.max(1, Math.round(side * devicePixelRatio)),
  );
  if (canvas.width !== across || canvas.height !== down)
    [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  pen.lineJoin = "round";
  pen.textBaseline = "middle";
  return [pen, width, height];
}

function write(
  pen,
  text,
  x,
  y,
  { colour = theme.soft, size = 11, align = "left", bold, halo, room } = {},
) {
  pen.font = `${bold ? 700 : 400} ${size}px ${theme.font}`;
  pen.textAlign = align;
  for (let kept = text.length - 1; room && kept > 0 && pen.measureText(text).width > room; kept--) {
    text = `${text.slice(0, kept)}…`;
  }
  if (halo) {
    Object.assign(pen, { strokeStyle: theme.card, lineWidth: 3 });
    pen.strokeText(text, x, y);
  }
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

// Fills and outlines the path that `trace` makes.
function paint(pen, trace, { fill, stroke, width = 1, dash, alpha = 1 }) {
  pen.beginPath();
  trace();
  pen.globalAlpha = alpha;
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.lineWidth = width;
    if (dash) pen.setLineDash(dash);
    pen.stroke();
    if (dash) pen.setLineDash([]);
  }
  pen.globalAlpha = 1;
}

function polyline(pen, points) {
  points.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

// Users' names reach the document only through here, and so only as text.
function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
  return element;
}

// In a dialog, the key belongs to the dialog.
const isEscape = ({ key }) => key === "Escape" && !document.querySelector("dialog[open]");

const make = (tag, text = "") => setText(document.createElement(tag), text);
