// Choose the colour of each node: by its pressure, by its zone, or by its change from today.
// A colouring has `classes` of {label, colour}, and each node's class in `ofNode`, or -1 for none.

import { decimalsOf, roundStep } from "../charts/axes.js";
import { number, say } from "../shell/words.js";

const ZONES = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#882255",
  "#999933", "#332288", "#44aa99"];
const CHANGES = ["#8c3b00", "#e08214", "#fdc87f", "#c4c9ce", "#a6cee3", "#4393c3", "#17468a"];

/** Colour customers by the report's bands of pressure. One that is cut off is in the lowest. */
export function byPressure({ nodes }, pressures, { edges_m: edges, bands }) {
  const classOf = (value) => (value === null ? 0 : edges.filter((edge) => value >= edge).length);
  const ofNode = nodes.customer.map((is, i) => (is ? classOf(pressures[i]) : -1));
  return { classes: bands, ofNode };
}

/** Colour the zones that have customers, with their pipes. */
export function byZone({ nodes }) {
  const names = [...new Set(nodes.zone.filter((zone, i) => zone && nodes.customer[i]))];
  names.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const places = new Map(names.map((name, i) => [name, i]));
  return {
    classes: names.map((label, i) => ({ label, colour: ZONES[i % ZONES.length] })),
    ofNode: nodes.zone.map((zone) => places.get(zone) ?? -1),
    coloursPipes: true,
  };
}

/**
 * Make the function that colours customers by their change from today at an hour. Each case is
 * {layout, pressures}. The bands are the same at every hour, and nodes are matched by ID.
 */
export function byChange(shown, today, { noticed_m: noticed, units }) {
  const { unit, factor } = units.pressure;
  const { nodes } = shown.layout;
  const before = nodes.id.map((id) => today.layout.nodeIndex.get(id));
  // It is NaN at a new node, and infinite at one that is cut off in only one of the cases.
  const change = (hour, i) => {
    const [now, then] = [shown.pressures[hour][i], today.pressures[hour]?.[before[i]]];
    return now === then ? 0 : factor * ((now ?? -Infinity) - (then === null ? -Infinity : then));
  };
  let largest = 0;
  shown.pressures.forEach((_, hour) => nodes.customer.forEach((is, i) => {
    const size = is ? Math.abs(change(hour, i)) : 0;
    if (size > largest && size < Infinity) largest = size;
  }));
  const small = roundStep(0.5 * noticed * factor);
  const middle = roundStep(Math.max(largest / 5, 2 * small));
  const edges = [-2 * middle, -middle, -small, small, middle, 2 * middle];
  const text = (x) => (x > 0 ? "+" : "") + number(x, decimalsOf(small));
  const classes = CHANGES.map((colour, i) => {
    const [low, high] = [text(edges[i - 1]), `${text(edges[i])} ${unit}`];
    if (i === 0) return { colour, label: say("under {high}", { high }) };
    if (i === edges.length) return { colour, label: say("over {low}", { low: `${low} ${unit}` }) };
    return { colour, label: say("{low} to {high}", { low, high }) };
  });
  const hasNew = nodes.customer.some((is, i) => is && before[i] === undefined);
  if (hasNew) classes.push({ colour: "#009e73", label: say("new node") });
  const classOf = (x) => (Number.isNaN(x) ? CHANGES.length : edges.filter((y) => x >= y).length);
  return (hour) => ({
    classes,
    ofNode: nodes.customer.map((is, i) =>
      (is && today.pressures[hour] ? classOf(change(hour, i)) : -1)),
  });
}
