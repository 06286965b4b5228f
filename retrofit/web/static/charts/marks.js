// Draw a chart's marks as SVG: lines with their points, bars, areas, cells and texts.

import { svg } from "../shell/dom.js";

const PIXELS_A_POINT = 1.15;
const LEAST_RADIUS = 1.6;
const ANCHORS = { left: "start", center: "middle", right: "end" };
const BASELINES = { top: "hanging", center: "central" };

// Each shape is a path about a point, for a radius. They have Matplotlib's letters.
const SHAPES = {
  o: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
  s: (r) => `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
  D: (r) => `m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`,
  "^": (r) => `m0 ${-r}l${r} ${2 * r}h${-2 * r}z`,
  v: (r) => `m0 ${r}l${r} ${-2 * r}h${-2 * r}z`,
  x: (r) => `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
  "+": (r) => `m${-r} 0h${2 * r}m${-r} ${-r}v${2 * r}`,
  _: (r) => `m${-r} 0h${2 * r}`,
  "*": (r) => `m0 ${-r}l${0.59 * r} ${1.81 * r}l${-1.54 * r} ${-1.12 * r}h${1.9 * r}`
    + `l${-1.54 * r} ${1.12 * r}z`,
};

/** Draw one mark with these scales. A mark of no `kind` is a line. */
export function drawMark(mark, toX, toY) {
  if (mark.kind === "cells") return cells(mark, toX, toY);
  const across = mark.spans === "x" ? toX.share : toX;
  const up = mark.spans === "y" ? toY.share : toY;
  const points = mark.x.map((x, i) => {
    const point = [across(x ?? NaN), up(mark.y[i] ?? NaN)];
    return point.every(Number.isFinite) ? point.map((value) => +value.toFixed(1)) : null;
  });
  if (mark.kind === "text") return points[0] && text(mark, points[0]);
  if (mark.kind === "area") return area(mark, points);
  if (mark.kind !== "bar") return line(mark, points);
  if (points.includes(null)) return null;
  const [[x0, y0], [x1, y1]] = points;
  return area(mark, [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]);
}

/** Draw the small picture of an entry in the legend. */
export function swatch(look) {
  const isArea = look.fill && !look.shape;
  return svg("svg", { width: 22, height: 12, "aria-hidden": "true" }, isArea
    ? area(look, [[4, 1], [18, 1], [18, 11], [4, 11]])
    : [line({ ...look, shape: null }, [[0, 6], [22, 6]]),
      line({ ...look, width: 0 }, [[11, 6]])]);
}

function path(points) {
  return points.map((point, i) => (point ? `${points[i - 1] ? "L" : "M"}${point}` : "")).join("");
}

function line(mark, points) {
  const { colour, width = 2, dash = [], shape, every = 1 } = mark;
  const stroke = width * PIXELS_A_POINT;
  const { sizes = [mark.size ?? 6] } = mark;
  const radius = (i) => Math.max(((sizes[i] ?? sizes[0]) * PIXELS_A_POINT) / 2, LEAST_RADIUS);
  const dot = (point, i) =>
    point && i % every === 0 ? `M${point}${(SHAPES[shape] ?? SHAPES.o)(radius(i))}` : "";
  return [
    width > 0 && svg("path", {
      d: path(points),
      fill: "none",
      stroke: colour,
      "stroke-width": stroke,
      "stroke-dasharray": dash.map((x) => x * stroke).join(" ") || null,
    }),
    shape ? svg("path", {
      d: points.map(dot).join(""),
      fill: mark.fill ?? colour,
      stroke: mark.edge ?? colour,
      "stroke-width": "x+_".includes(shape) ? 1.5 : 0.8,
    }) : null,
  ];
}

function area({ fill, colour, width = 0 }, points) {
  const outline = points.filter(Boolean);
  if (!outline.length) return null;
  return svg("path", { d: `${path(outline)}z`, fill, stroke: colour, "stroke-width": width });
}

function text({ text: words, shift = [0, 0], align = [], colour }, [x, y]) {
  return svg("text", {
    x: x + shift[0] * PIXELS_A_POINT,
    y: y - shift[1] * PIXELS_A_POINT,
    fill: colour,
    "text-anchor": ANCHORS[align[0]],
    "dominant-baseline": BASELINES[align[1]],
  }, words);
}

function cells({ colours }, toX, toY) {
  return colours.map((row, y) => row.map((fill, x) => svg("path", {
    d: `M${toX(x - 0.5)} ${toY(y - 0.5)}H${toX(x + 0.5)}V${toY(y + 0.5)}H${toX(x - 0.5)}z`,
    fill,
    "shape-rendering": "crispEdges",
  })));
}
