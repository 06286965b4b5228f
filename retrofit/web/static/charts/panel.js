// Draw one pair of axes with its marks, and let the pointer and the keys read values from it.

import { fill, h, svg } from "../shell/dom.js";
import { scaleOf, ticksOf } from "./axes.js";
import { drawMark, swatch } from "./marks.js";
import { readingsOf } from "./readings.js";

const LETTER = 7; // the usual width of one, in pixels
const ROW = 30;
const LEAST_DRAG = 6;
const ZOOM_KEYS = { "+": 0.5, "=": 0.5, "-": 2, 0: Infinity };
let count = 0;

/**
 * Draw a panel into `box`, at that element's width. `shown` gives the `height`, the `hidden`
 * series and, for an axis of time, the `range` and the functions `zoomTo` and `zoomBy`.
 */
export function drawPanel(box, panel, shown) {
  const marks = panel.marks.filter((mark) => !shown.hidden.has(mark.series));
  const xRange = shown.range ?? panel.x.range;
  const yRange = marks.length < panel.marks.length ? refitted(panel, marks) : panel.y.range;
  const frame = frameOf(panel, xRange, yRange, box.clientWidth, shown.height);
  const { left, right, top, bottom, toX, toY } = frame;
  const clip = `clip-${++count}`;
  const isText = (mark) => mark.kind === "text";
  const draw = (list) => list.map((mark) => drawMark(mark, toX, toY));
  const picture = svg("svg", { width: frame.width, height: frame.height, "aria-hidden": "true" },
    svg("clipPath", { id: clip },
      svg("rect", { x: left, y: top - 2, width: right - left, height: bottom - top + 4 })),
    drawAxes(panel, frame),
    svg("g", { "clip-path": `url(#${clip})` }, draw(marks.filter((mark) => !isText(mark)))),
    draw(marks.filter(isText)));
  const tip = h("div", { class: "tip", role: "status" });
  fill(box, picture, tip);
  listen(box, picture, tip, frame, readingsOf(panel, marks, xRange), shown);
}

// With a series switched off, the others get the whole height.
function refitted(panel, marks) {
  const values = marks.filter((mark) => mark.spans !== "y").flatMap((mark) => mark.y ?? []);
  const known = values.filter((value) => value !== null).sort((a, b) => a - b);
  if (panel.y.names || panel.y.log || !(known.at(-1) > known[0])) return panel.y.range;
  const spare = 0.06 * (known.at(-1) - known[0]);
  return [panel.y.range[0] === 0 ? 0 : known[0] - spare, known.at(-1) + spare];
}

function frameOf(panel, xRange, yRange, width, wanted) {
  const rows = panel.y.names?.length;
  const inner = rows ? Math.min(rows * ROW + 10, Math.max(360, rows * 16)) : wanted;
  const yTicks = ticksOf(panel.y, yRange, Math.max(3, inner / 34));
  const longest = (ticks) => LETTER * Math.max(0, ...ticks.map(([, label]) => label.length));
  const left = Math.min(Math.max(longest(yTicks) + 12, 52), 0.45 * width);
  const [right, top] = [width - 22, panel.y.label ? 24 : 6];
  const xTicks = ticksOf(panel.x, xRange, Math.max(3, (right - left) / 78));
  const slanted = Boolean(panel.x.names) && longest(xTicks) * xTicks.length > right - left;
  const bottom = top + inner;
  const height = bottom + 22 + (slanted ? 0.55 * longest(xTicks) : 0) + (panel.x.label ? 18 : 0);
  const toX = scaleOf(panel.x, xRange, [left, right]);
  const toY = scaleOf(panel.y, yRange, [bottom, top]);
  return { width, height, left, right, top, bottom, xTicks, yTicks, slanted, toX, toY };
}

function drawAxes(panel, { height, left, right, top, bottom, toX, toY, ...ticks }) {
  const grid = (d) => svg("path", { class: "grid", d });
  const label = (words, x, y, anchor, more) =>
    svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  const letters = Math.floor((left - 8) / LETTER);
  const fitted = (words) => (words.length > letters ? `${words.slice(0, letters - 1)}…` : words);
  return svg("g", { class: "axes" },
    ticks.yTicks.map(([y, words]) => [
      !panel.y.names && grid(`M${left} ${toY(y)}H${right}`),
      label(fitted(words), left - 7, toY(y) + 4, "end"),
    ]),
    ticks.xTicks.map(([x, words]) => [
      grid(`M${toX(x)} ${top}V${bottom + 4}`),
      label(words, toX(x), bottom + 17, ticks.slanted ? "end" : "middle",
        ticks.slanted ? { transform: `rotate(-30 ${toX(x)} ${bottom + 17})` } : {}),
    ]),
    svg("path", { class: "base", d: `M${left} ${bottom}H${right}` }),
    label(panel.y.label ?? "", 0, 12, "start"),
    label(panel.x.label ?? "", (left + right) / 2, height - 5, "middle"));
}

function listen(box, picture, tip, frame, readings, { range, zoomTo, zoomBy }) {
  const { top, bottom, toX, toY } = frame;
  const cursor = svg("path", { class: "cursor" });
  const dragged = svg("path", { class: "dragged" });
  picture.append(dragged, cursor);
  let current = -1;
  let dragFrom = null;

  const show = (place) => {
    const reading = readings[(current = place)];
    cursor.setAttribute("d", "");
    if (!reading) return fill(tip);
    const x = toX(reading.x);
    const ring = () => `M${x - 5} ${toY(reading.y)}a5 5 0 1 0 10 0a5 5 0 1 0 -10 0`;
    cursor.setAttribute("d", reading.y === undefined ? `M${x} ${top}V${bottom}` : ring());
    const { title, rows } = reading.read();
    fill(tip, h("b", {}, title), rows.map(({ look, label, text }) =>
      h("div", {}, swatch(look), h("span", {}, label), h("b", {}, text))));
    const beside = x > frame.width / 2 ? x - tip.offsetWidth - 14 : x + 14;
    Object.assign(tip.style, { left: `${Math.max(beside, 0)}px`, top: `${top}px` });
  };
  const pointer = (event) => {
    const { left: x, top: y } = picture.getBoundingClientRect();
    return [Math.min(Math.max(event.clientX - x, frame.left), frame.right), event.clientY - y];
  };
  const nearest = ([x, y]) => {
    const distances = readings.map((reading) => {
      const ends = (reading.bar?.x ?? [reading.x]).map(toX);
      const across = Math.max(Math.min(...ends) - x, x - Math.max(...ends), 0);
      return Math.hypot(across, reading.y === undefined ? 0 : toY(reading.y) - y);
    });
    return distances.reduce((best, x, i) => (x < (distances[best] ?? Infinity) ? i : best), -1);
  };

  picture.addEventListener("pointerdown", (event) => {
    show(nearest(pointer(event)));
    if (!range) return;
    [dragFrom] = pointer(event);
    picture.setPointerCapture(event.pointerId);
  });
  picture.addEventListener("pointermove", (event) => {
    const [x] = pointer(event);
    const span = `M${dragFrom} ${top}H${x}V${bottom}H${dragFrom}z`;
    if (dragFrom !== null) dragged.setAttribute("d", span);
    show(nearest(pointer(event)));
  });
  picture.addEventListener("lostpointercapture", () => {
    dragFrom = null;
    dragged.setAttribute("d", "");
  });
  picture.addEventListener("pointerup", (event) => {
    const ends = [dragFrom, pointer(event)[0]].sort((a, b) => a - b);
    if (dragFrom !== null && ends[1] - ends[0] > LEAST_DRAG) zoomTo(ends.map(toX.invert));
  });
  picture.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && show(-1));
  // The box outlives each drawing, so its handlers are replaced and not added to.
  box.onblur = () => show(-1);
  box.onkeydown = (event) => {
    const step = event.shiftKey ? 10 : 1;
    const last = readings.length - 1;
    const moves = { ArrowRight: current + step, ArrowLeft: current - step, Home: 0, End: last };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in moves) show(Math.min(Math.max(moves[event.key], 0), last));
    else if (range && event.key in ZOOM_KEYS) zoomBy(ZOOM_KEYS[event.key], readings[current]?.x);
    else return;
    event.preventDefault();
  };
}
