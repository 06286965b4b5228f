// List the places on a chart at which values can be read, each with what is read there.

import { say } from "../shell/words.js";
import { timesWithin, valueText } from "./axes.js";

const MOST_TIMES = 200;
const JUST_AFTER = 1e-3; // of an hour, so that a time on the edge of two steps reads the later

/**
 * List a panel's readings from left to right. Each has an `x`, a `y` unless it holds for the whole
 * height, and `read()`, which gives a title and rows of {look, label, text}.
 */
export function readingsOf(panel, marks, range) {
  const ofKind = (kind) => marks.filter((mark) => (mark.kind ?? "line") === kind && !mark.spans);
  const lines = ofKind("line");
  const inHours = panel.x.clock?.day === 24;
  if (inHours) return overTime(panel, lines.filter((mark) => mark.series), range);
  const found = [
    ...ofKind("cells").flatMap((mark) => ofCells(panel, mark)),
    ...ofPoints(panel, lines).filter(({ x, y }) => isIn(range, x) && isIn(panel.y.range, y)),
  ];
  return [...ofBars(panel, ofKind("bar")), ...found.sort((a, b) => a.x - b.x)];
}

function isIn(range, value) {
  return value >= Math.min(...range) && value <= Math.max(...range);
}

function overTime(panel, lines, range) {
  return timesWithin(panel.x.clock, range, MOST_TIMES).map((x) => ({
    x,
    read: () => ({
      title: valueText(panel.x, x),
      rows: lines.map((mark) => row(mark, panel.y, valueAt(mark, x))),
    }),
  }));
}

// A line gives its value between two points. Loose points give only the one at that very time.
function valueAt({ x: xs, y: ys, width }, x) {
  const own = xs.findLastIndex((place) => place <= x + JUST_AFTER);
  if (own < 0 || ys[own] === null) return null;
  if (Math.abs(xs[own] - x) <= JUST_AFTER) return ys[own];
  if (width === 0 || (ys[own + 1] ?? null) === null) return null;
  return ys[own] + ((ys[own + 1] - ys[own]) * (x - xs[own])) / (xs[own + 1] - xs[own]);
}

function ofPoints(panel, lines) {
  const read = (own, x, y) => () => {
    // Other lines are read too where they have a point at the same place, such as a year.
    const others = lines.filter((mark) =>
      mark.series && mark.series !== own.series && (mark.width !== 0 || panel.x.clock)
      && mark.x.filter((place) => place === x).length === 1);
    const rows = others.map((mark) => row(mark, panel.y, mark.y[mark.x.indexOf(x)]));
    if (panel.y.names) return { title: valueText(panel.y, y), rows: [row(own, panel.x, x)] };
    const title = [panel.x.label, valueText(panel.x, x)].filter(Boolean).join(": ");
    return { title, rows: [row(own, panel.y, y), ...rows] };
  };
  return lines.flatMap((mark) => mark.x.flatMap((x, i) =>
    x === null || mark.y[i] === null ? [] : { x, y: mark.y[i], read: read(mark, x, mark.y[i]) }));
}

// Bars that are stacked from zero are read by their length, and others by their ends.
function ofBars(panel, bars) {
  if (panel.x.names) return [];
  const fromZero = bars.some((bar) => bar.x[0] === 0);
  const readings = bars.filter(({ x }) => x[0] !== x[1]).map((bar) => {
    const [[from, to], y] = [bar.x, (bar.y[0] + bar.y[1]) / 2];
    const [low, high] = [from, to].map((x) => valueText(panel.x, x));
    const text = fromZero ? valueText(panel.x, to - from) : say("{low} to {high}", { low, high });
    const rows = [{ look: bar, label: bar.series, text }];
    return { x: (from + to) / 2, y, bar, read: () => ({ title: valueText(panel.y, y), rows }) };
  });
  return readings.sort((a, b) => a.y - b.y || a.x - b.x);
}

function ofCells(panel, { values, colours, scale }) {
  return values.flatMap((cells, y) => cells.map((value, x) => ({
    x,
    y,
    read: () => ({
      title: [[panel.x, x], [panel.y, y]]
        .map(([axis, place]) => `${axis.label}: ${valueText(axis, place)}`).join("; "),
      rows: [row({ fill: colours[y][x], series: scale.label }, scale, value)],
    }),
  })));
}

function row(mark, axis, value) {
  const text = value === null ? "–" : valueText(axis, value);
  return { look: mark, label: mark.series ?? axis.label, text };
}
