// Draw a network on a canvas. Only what is in view is drawn, with one path for each colour.

import { isPlaced } from "./layout.js";

const [INK, PIPE, ACCENT, CHANGED] = ["#1c2329", "#9aa5af", "#0b6486", "#c2188b"];
const MARGIN = 20;
const FEW = 1500; // Wide lines and round dots are slow to draw, so they are kept for so few.
const MOST_NAMED = 40; // nodes in view

/** The outline and the colour of each kind of symbol, about its centre, in pixels. */
export const SYMBOLS = {
  station: { path: "M0 -9L8 6H-8z", fill: INK },
  tank: { path: "M-6 -6H6V6H-6z", fill: "#fff" },
  reservoir: { path: "M-6 -6H6V6H-6z", fill: "#56626d" },
  valve: { path: "M0 -5L5 0L0 5L-5 0z", fill: "#fff" },
  closed: { path: "M-4 -4L4 4M4 -4L-4 4", fill: "#fff" },
};

/**
 * Draw a scene of {layout, colouring, closed, changed, picked}. The view is
 * {x, y, scale, width, height}, where x and y are the model's coordinates of its centre,
 * and the rest are in pixels.
 */
export function drawMap(context, { layout, colouring, closed = [], changed = [], picked }, view) {
  const { width, height, scale } = view;
  const screen = {
    x: (x) => (x - view.x) * scale + width / 2,
    y: (y) => (view.y - y) * scale + height / 2,
    holds: (x, y) => x > -MARGIN && x < width + MARGIN && y > -MARGIN && y < height + MARGIN,
    width,
    height,
  };
  const { nodes } = layout;
  const inView = [];
  nodes.x.forEach((x, i) => {
    if (x !== null && screen.holds(screen.x(x), screen.y(nodes.y[i]))) inView.push(i);
  });
  context.clearRect(0, 0, width, height);
  drawPipes(context, layout, colouring, screen, inView.length < FEW ? 1.6 : 1 / devicePixelRatio);
  drawNodes(context, nodes, colouring, screen, inView);
  for (const [x, y] of closed) drawSymbol(context, "closed", screen.x(x), screen.y(y));
  for (const { kind, x, y } of layout.symbols) drawSymbol(context, kind, screen.x(x), screen.y(y));
  for (const [x, y] of changed) drawRing(context, layout, { x, y }, screen, CHANGED);
  if (picked) drawRing(context, layout, picked, screen, ACCENT);
  const named = (inView.length <= MOST_NAMED ? inView : [])
    .map((i) => ({ id: nodes.id[i], x: nodes.x[i], y: nodes.y[i] }));
  const stations = layout.symbols.filter(({ kind }) => kind === "station");
  drawNames(context, [picked, ...stations, ...named].filter(isPlaced), screen);
}

function drawPipes(context, { paths, ends }, { classes, ofNode, coloursPipes }, screen, width) {
  const groups = new Map();
  paths.forEach((path, i) => {
    const [start, end] = [ofNode[ends[i][0]], ofNode[ends[i][1]]];
    const colour = (coloursPipes && start === end && classes[start]?.colour) || PIPE;
    if (!groups.has(colour)) groups.set(colour, []);
    groups.get(colour).push(path);
  });
  context.lineWidth = width;
  for (const [colour, own] of groups) {
    context.beginPath();
    for (const path of own) trace(context, path, screen);
    context.strokeStyle = colour;
    context.stroke();
  }
}

function trace(context, path, screen) {
  let [x0, y0] = [screen.x(path[0]), screen.y(path[1])];
  for (let i = 2; i < path.length; i += 2) {
    const [x1, y1] = [screen.x(path[i]), screen.y(path[i + 1])];
    const isOut = Math.max(x0, x1) < 0 || Math.min(x0, x1) > screen.width
      || Math.max(y0, y1) < 0 || Math.min(y0, y1) > screen.height;
    if (!isOut) {
      context.moveTo(x0, y0);
      context.lineTo(x1, y1);
    }
    [x0, y0] = [x1, y1];
  }
}

// The first class is drawn last, since the lowest pressures must not be hidden.
function drawNodes(context, nodes, { classes, ofNode }, screen, inView) {
  const isFew = inView.length < FEW;
  const usual = Math.min(Math.max(90 / Math.sqrt(inView.length), 1.1), 5);
  const plain = { colour: PIPE, size: 0.5 };
  const groups = [plain, ...classes].map(() => []);
  for (const i of inView) groups[ofNode[i] + 1].push(i);
  const order = [...classes.keys()].reverse();
  for (const place of isFew ? [-1, ...order] : order) {
    const { colour, size = 1, cap } = classes[place] ?? plain;
    const radius = usual * size;
    context.fillStyle = colour;
    for (const i of groups[place + 1]) {
      const [x, y] = [screen.x(nodes.x[i]), screen.y(nodes.y[i])];
      if (isFew && cap !== "square") {
        context.beginPath();
        context.arc(x, y, radius, 0, 2 * Math.PI);
        context.fill();
      } else {
        // Squares on whole pixels are the quickest to fill.
        const side = Math.round(2 * radius);
        context.fillRect(Math.round(x - radius), Math.round(y - radius), side, side);
      }
    }
  }
}

function drawSymbol(context, kind, x, y) {
  const path = new Path2D(SYMBOLS[kind].path);
  context.save();
  context.translate(x, y);
  Object.assign(context, { fillStyle: SYMBOLS[kind].fill, strokeStyle: INK, lineWidth: 1.4 });
  context.fill(path);
  context.stroke(path);
  context.restore();
}

function drawRing(context, { paths }, thing, screen, colour) {
  if (!isPlaced(thing)) return;
  Object.assign(context, { strokeStyle: colour, lineWidth: 2.5 });
  context.beginPath();
  context.arc(screen.x(thing.x), screen.y(thing.y), 13, 0, 2 * Math.PI);
  if ("link" in thing) trace(context, paths[thing.link], screen);
  context.stroke();
}

// A name that would cover an earlier one is left out.
function drawNames(context, named, screen) {
  const boxes = [];
  Object.assign(context, { fillStyle: INK, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
  context.font = "12px system-ui, sans-serif";
  for (const { id, x, y } of named) {
    const width = context.measureText(id).width;
    const isAtEdge = screen.x(x) < screen.width && screen.x(x) + 12 + width > screen.width;
    const box = { left: screen.x(x) + (isAtEdge ? -12 - width : 12), base: screen.y(y) - 7, width };
    const covers = (other) => Math.abs(other.base - box.base) < 13
      && box.left < other.left + other.width && other.left < box.left + width;
    if (boxes.some(covers)) continue;
    boxes.push(box);
    context.strokeText(id, box.left, box.base);
    context.fillText(id, box.left, box.base);
  }
}
