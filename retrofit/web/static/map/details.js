// Describe what is picked on the map, with its figures and a next step.

import { chart } from "../charts/chart.js";
import { tiles } from "../results/blocks.js";
import { h } from "../shell/dom.js";
import { button, dialog, tell } from "../shell/parts.js";
import { edit, state } from "../shell/state.js";
import { number, say } from "../shell/words.js";
import { isOfKind, things } from "./layout.js";
import { kindName } from "./search.js";

const MOST_LISTED = 40;

/** List the stations, each as a button that picks it. */
export function stationList({ shown }, pick) {
  const stations = things(shown.layout).filter(({ kind }) => kind === "station");
  const entry = (thing) => {
    const first = shown.words.stations[thing.id]?.[0];
    const figure = first && h("small", {}, `${first.figure} ${first.unit}`);
    return button([h("span", {}, thing.id), figure], () => pick(thing), "quiet");
  };
  const label = Object.values(shown.words.stations)[0]?.[0].label;
  return [
    h("header", {}, h("h3", {}, say("Stations")), h("small", {}, label)),
    stations.length ? h("div", { class: "stations" }, stations.map(entry)) : null,
    h("small", {}, say("Pick a station, a node or a pipe on the map to see its figures.")),
  ];
}

/** Ask for a thing of one kind, and list them if they are few. */
export function choiceList({ shown }, pick, kind) {
  const choices = things(shown.layout).filter((thing) => isOfKind(thing, kind));
  const entry = (thing) => button(h("span", {}, nameOf(thing)), () => pick(thing), "quiet");
  return [
    h("small", {}, say("Pick one on the map, or find it by its ID.")),
    choices.length <= MOST_LISTED && h("div", { class: "stations" }, choices.map(entry)),
  ];
}

/** Give a thing's figures. `scene` has the `shown` case, `today`, the `hour` and the `units`. */
export function figuresOf(thing, scene) {
  if (thing.station) return tiles(scene.shown.words.stations[thing.id] ?? []);
  const rows = "node" in thing ? nodeRows(thing, scene) : linkRows(thing, scene);
  return [
    h("dl", { class: "facts" }, rows.filter((row) => row?.[1])
      .map(([label, text]) => h("div", {}, h("dt", {}, label), h("dd", {}, text)))),
    "node" in thing && thing.kind !== "reservoir" && pressureChart(thing, scene),
  ];
}

/** Make the button of the next step for a thing. What a scenario builds has none. */
export function nextStepFor(thing, { units, today }) {
  if (!things(today.layout).some(({ kind, id }) => kind === thing.kind && id === thing.id)) {
    return null;
  }
  if (thing.kind === "station") {
    return button(say("New scenario for this station"), () => addScenario(thing.station));
  }
  if (thing.kind !== "junction") return null;
  return button(say("Set a minimum pressure"), () => setLimit(thing.id, units.pressure.unit));
}

/** Name a thing, as "Junction 12". */
export function nameOf({ kind, id }) {
  return `${kindName(kind)} ${id}`;
}

function amount(value, { unit, factor }, decimals = 1) {
  return value === null ? say("cut off") : `${number(value * factor, decimals)} ${unit}`;
}

// What the map holds as a tank's pressure is its level.
function quantityOf({ kind }, units) {
  return kind === "tank" ? [say("Level"), units.length] : [say("Pressure"), units.pressure];
}

function nodeRows(thing, { shown, today, hour, units }) {
  const { nodes } = shown.layout;
  const [label, unit] = quantityOf(thing, units);
  const row = (name, { layout, pressures }) => {
    const value = pressures[hour]?.[layout.nodeIndex.get(thing.id)];
    return value === undefined || thing.kind === "reservoir" ? null : [name, amount(value, unit)];
  };
  return [
    row(label, shown),
    shown === today ? null : row(say("Today"), today),
    [say("Elevation"), amount(nodes.elevation_m[thing.node], units.length)],
    [say("Zone"), nodes.zone[thing.node]],
    thing.kind === "junction"
      && [say("Has demand"), nodes.customer[thing.node] ? say("yes") : say("no")],
  ];
}

function linkRows({ kind, link }, { shown: { layout: { links } }, units }) {
  return [
    [say("From node"), links.start[link]],
    [say("To node"), links.end[link]],
    kind === "pipe" && [say("Length"), amount(links.length_m[link], units.length, 0)],
    kind !== "pump" && [say("Diameter"), amount(links.diameter_mm[link], units.diameter)],
  ];
}

function pressureChart(thing, { shown, today, units }) {
  const [name, { unit, factor }] = quantityOf(thing, units);
  const marks = [...new Set([today, shown])].map(({ layout, pressures, words, colour }) => {
    const node = layout.nodeIndex.get(thing.id);
    const y = pressures.map((row) => (Number.isFinite(row[node]) ? row[node] * factor : null));
    return { x: y.map((_, hour) => hour), y, colour, width: 1.6, series: words.label };
  });
  const values = marks.flatMap(({ y }) => y).filter((value) => value !== null);
  if (values.length < 2) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const spare = Math.max(0.1 * (high - low), 0.5 * factor);
  const panel = {
    x: { label: say("Hour"), range: [0, shown.pressures.length - 1], whole: true },
    y: { label: `${name} (${unit})`, range: [low - spare, high + spare] },
    marks,
  };
  return chart({ title: name, panels: [panel], height: 80 }, { titled: false });
}

// Pumps that the study has put in no station get one first.
async function addScenario({ name: onTheMap, pumps }) {
  const { scenarios = [], stations = {} } = state.study.data;
  const hasThem = (key) => [stations[key].links].flat().includes(pumps[0]);
  const name = Object.keys(stations).find(hasThem) ?? onTheMap;
  const taken = new Set(scenarios.map((scenario) => scenario.name));
  let title = say("Upgrade of {name}", { name });
  for (let i = 2; taken.has(title); i++) title = `${say("Upgrade of {name}", { name })} (${i})`;
  const station = { path: ["stations", name], value: { links: pumps } };
  await edit(
    ...(Object.hasOwn(stations, name) ? [] : [station]),
    { path: ["scenarios", scenarios.length], value: { name: title, stations: { [name]: {} } } });
  location.hash = `scenarios/${scenarios.length}`;
}

async function setLimit(node, unit) {
  const title = say("Minimum pressure at junction {node}", { node });
  const now = state.study.data.limits?.min_pressure_at?.[node];
  const typed = await dialog(title, (close) => {
    const field = h("input",
      { type: "number", step: "any", min: 0, required: true, "aria-label": title });
    const onsubmit = (event) => {
      event.preventDefault();
      close(`${field.valueAsNumber} ${unit}`);
    };
    return [
      now !== undefined && h("p", { class: "soft" }, say("It is now {limit}.", { limit: now })),
      h("form", { class: "row", onsubmit },
        field, unit, h("button", { class: "primary" }, say("Set"))),
    ];
  });
  if (!typed) return;
  await edit({ path: ["limits", "min_pressure_at", node], value: typed });
  tell(say("Junction {node} must now keep {limit}.", { node, limit: typed }), "good");
}
