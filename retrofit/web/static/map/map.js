// Make the map of a result's network, with its controls, its legend and the picked thing's panel.

import { labelled } from "../charts/chart.js";
import { fill, h, svg } from "../shell/dom.js";
import { button } from "../shell/parts.js";
import { view } from "../shell/state.js";
import { say } from "../shell/words.js";
import { mapCanvas } from "./canvas.js";
import { byChange, byPressure, byZone } from "./colouring.js";
import { choiceList, figuresOf, nameOf, nextStepFor, stationList } from "./details.js";
import { SYMBOLS } from "./drawing.js";
import { prepare, things } from "./layout.js";
import { kindName, searchField } from "./search.js";

const MOST_IN_LEGEND = 10;

/**
 * Make the map of a kind of work's result. With `only`, things of that kind alone can be picked.
 * `action(thing, scene)` makes the button in a picked thing's panel.
 */
export function networkMap(kind, { only = null, action = nextStepFor } = {}) {
  const element = h("div", { class: "map" });
  loadCases(kind).then(async (found) => {
    const scene = { ...found, today: await found.load(0), picked: null };
    scene.shown = await found.load(found.words.first_case);
    scene.hour = scene.shown.words.lowest_hour;
    scene.mode = scene.shown.pressures.length ? "pressure" : "zone";
    fill(element, mapParts(scene, only, action));
  });
  return element;
}

// A case's pressures are fetched when it is first shown.
async function loadCases(kind) {
  const [{ map: words, colours }, map] =
    await Promise.all([view(kind, "report"), view(kind, "map")]);
  const loaded = [];
  const load = async (place) => {
    const { name, layout, closed, changed } = map.cases[place];
    loaded[place] ??= {
      layout: prepare(map.layouts[layout]),
      pressures: await view(kind, `pressures-${place}`),
      words: words.cases[place],
      colour: colours[name] ?? "#555555",
      closed,
      changed,
    };
    return loaded[place];
  };
  return { words, units: words.units, isToScale: map.to_scale, load };
}

function mapParts(scene, only, action) {
  const [legend, panel] = [h("div", { class: "legend" }), h("aside", { class: "stack" })];
  const readout = h("small", { class: "readout" });
  const canvas = mapCanvas((thing) => pick(thing), only);
  const { bar, showControls } = controls(scene, () => update());

  function update() {
    const { shown, picked, hour } = scene;
    const colouring = colouringOf(scene);
    canvas.show({ ...shown, colouring, picked });
    showControls();
    fill(legend, legendOf(colouring, shown, scene.words));
    fill(readout, shown.words.extremes[hour], " ",
      !scene.isToScale && say("The layout is schematic, since the model has too few coordinates."));
    if (picked) fill(panel, pickedPanel(picked));
    else fill(panel, only ? choiceList(scene, find, only) : stationList(scene, find));
  }
  function pickedPanel(thing) {
    const back = () => {
      pick(null);
      canvas.element.focus();
    };
    return [
      h("header", {}, h("h3", { tabindex: -1 }, nameOf(thing)),
        labelled(button("✕", back, "quiet"), say("Close"))),
      action(thing, scene),
      figuresOf(thing, scene),
    ];
  }
  function pick(thing) {
    scene.picked = thing;
    update();
  }
  function find(thing) {
    canvas.goTo(thing);
    pick(thing);
    panel.querySelector("h3").focus();
  }

  bar.append(searchField(() => scene.shown.layout, only, find));
  update();
  const zoom = h("div", { class: "zoom" },
    labelled(button("+", () => canvas.zoomBy(1.6)), say("Zoom in")),
    labelled(button("−", () => canvas.zoomBy(1 / 1.6)), say("Zoom out")),
    labelled(button("⤢", canvas.fit), say("Show all")));
  const picture = h("div", { class: "view" }, canvas.element, zoom);
  return [bar, picture, panel, h("footer", {}, legend, readout)];
}

function colouringOf({ mode, shown, today, hour, words }) {
  if (mode === "zone") return byZone(shown.layout);
  if (mode === "pressure") return byPressure(shown.layout, shown.pressures[hour], words);
  shown.byChange ??= byChange(shown, today, words);
  return shown.byChange(hour);
}

function controls(scene, update) {
  const options = (pairs) => pairs.map(([value, label]) => h("option", { value }, label));
  const on = (change) => async ({ target }) => {
    await change(target.value);
    update();
  };
  const mode = h("select",
    { "aria-label": say("Colour by"), onchange: on((x) => (scene.mode = x)) },
    options([
      ["pressure", say("Pressure")],
      ["change", say("Change from today")],
      ["zone", say("Zones")],
    ]));
  const cases = h("select", {
    "aria-label": say("Scenario"),
    value: scene.words.first_case,
    hidden: scene.words.cases.length < 2,
    onchange: on((place) => showCase(scene, Number(place))),
  }, options(scene.words.cases.map(({ label }, i) => [i, label])));
  const slider = h("input", {
    type: "range",
    "aria-label": say("Hour"),
    oninput: on((hour) => (scene.hour = Number(hour))),
  });
  const clock = h("span", {});
  const time = h("div", { class: "time" }, slider, clock);
  const showControls = () => {
    const hours = scene.shown.pressures.length;
    const [pressure, change] = mode.options;
    pressure.disabled = !hours;
    change.disabled = !canCompare(scene);
    change.hidden = cases.hidden;
    mode.value = scene.mode;
    time.hidden = hours < 2;
    Object.assign(slider, { max: hours - 1, value: scene.hour });
    clock.textContent = scene.words.hours[scene.hour] ?? "";
    slider.setAttribute("aria-valuetext", clock.textContent);
  };
  return { bar: h("header", {}, cases, mode, time), showControls };
}

function canCompare({ shown, today }) {
  return shown !== today && today.pressures.length > 0;
}

async function showCase(scene, place) {
  scene.wanted = place;
  const shown = await scene.load(place);
  if (scene.wanted !== place) return;
  const isPicked = ({ kind, id }) => kind === scene.picked?.kind && id === scene.picked.id;
  scene.shown = shown;
  scene.picked = things(shown.layout).find(isPicked) ?? null;
  scene.hour = Math.max(Math.min(scene.hour, shown.pressures.length - 1), 0);
  if (scene.mode === "change" && !canCompare(scene)) scene.mode = "pressure";
  if (!shown.pressures.length) scene.mode = "zone";
}

function legendOf({ classes }, { layout, closed, changed }, words) {
  const entry = (label, attributes) => h("span", {},
    svg("svg", { viewBox: "-10 -10 20 20", width: 16, "aria-hidden": "true" },
      svg("path", attributes)),
    label);
  const dot = "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0";
  const kinds = new Set(layout.symbols.map(({ kind }) => kind));
  const listed = classes.filter(({ label }) => label);
  return [
    listed.slice(0, MOST_IN_LEGEND).map(({ label, colour, cap }) =>
      entry(label, { d: cap === "square" ? SYMBOLS.tank.path : dot, fill: colour })),
    listed.length > MOST_IN_LEGEND
      && h("span", {}, say("and {count} more", { count: listed.length - MOST_IN_LEGEND })),
    Object.entries(SYMBOLS).filter(([kind]) => kinds.has(kind))
      .map(([kind, { path, fill }]) => entry(kindName(kind), { d: path, fill, class: "symbol" })),
    closed.length > 0 && entry(words.symbols.closed, { d: SYMBOLS.closed.path, class: "symbol" }),
    changed.length > 0 && entry(words.symbols.changed, { d: dot, class: "changed" }),
  ];
}
