// The screen for pumps and motors: each pump's curves as they are typed, and a trial at a station.

import { keepChildren, live, redraw, studyData } from "../forms/draft.js";
import { renameEntry } from "../forms/editors/cards.js";
import { form } from "../forms/form.js";
import { askName, freeName } from "../forms/naming.js";
import { placeText, problemsWithin } from "../forms/problems.js";
import { slotAt } from "../forms/slot.js";
import { fill, h } from "../shell/dom.js";
import { button, card, empty, heading, nextStep, notice, tell } from "../shell/parts.js";
import { state, watch } from "../shell/state.js";
import { addressOf as addressOfField } from "../shell/steps.js";
import { say } from "../shell/words.js";
import { preview } from "./parts/preview.js";
import { sideList } from "./parts/side_list.js";
import { stationTrial } from "./parts/station_trial.js";

const FIRST_KEYS = ["head", "efficiency", "power", "units", "speed", "like", "price"];
const POINT_UNITS = {
  SI: { flow: "m3/h", head: "m", power: "kW" },
  US: { flow: "gpm", head: "ft", power: "hp" },
};

export function show(main, part, name) {
  if (!part) [part, name] = firstFault() ?? ["trial"];
  const entry = (label, key, own) => ({
    label,
    address: addressOf(key, own),
    isCurrent: key === part && (key !== "pumps" || own === name),
    isFaulty: problemsWithin(own ? [key, own] : [key]).length > 0,
  });
  const entries = () => [
    entry(say("Try at a station"), "trial"),
    ...pumpNames().map((pump) => entry(pump, "pumps", pump)),
    entry(say("Motors"), "motors"),
    entry(say("Catalogue files"), "catalogues"),
  ];
  const body = h("div", {});
  let drawn;
  live(body, () => {
    const shown = part === "pumps" && !pumpNames().includes(name) ? "trial" : part;
    if (shown !== drawn) fill(body, contents(shown, name));
    drawn = shown;
  });
  fill(main,
    heading(say("Pumps and motors"),
      say("Enter a pump from its data sheet, and see where it would work at your station.")),
    h("div", { class: "beside" },
      h("div", { class: "stack" },
        sideList(say("Pumps and motors"), entries), button(`+ ${say("Add a pump")}`, addPump)),
      body));
  return () => redraw(main);
}

function contents(part, name) {
  if (part === "pumps") return pumpEditor(name);
  if (part === "motors") {
    const sentence = say("Add a motor by name, and then choose it at a station or in a scenario.");
    return card(say("Motors"), h("p", { class: "soft" }, sentence), form(["motors"]));
  }
  if (part === "catalogues") {
    const sentence = say("A table or workbook of pumps or motors, which are then chosen by name.");
    return card(say("Catalogue files"), h("p", { class: "soft" }, sentence), form(["catalogues"]));
  }
  if (stationsWithoutPump().length) {
    return empty(say("Start with today's pump"),
      say("Type a few points of its head and efficiency, from its data sheet."),
      button(say("Add a pump"), addPump, "primary"));
  }
  return stationTrial(pumpNames(), name);
}

function addressOf(part, name) {
  return name ? `pumps/${part}/${encodeURIComponent(name)}` : `pumps/${part}`;
}

function firstFault() {
  return ["pumps", "motors"].flatMap((table) => problemsWithin([table]))[0]?.path.slice(0, 2);
}

function pumpNames() {
  return Object.keys(studyData().pumps ?? {});
}

function addPump() {
  const wanted = stationsWithoutPump().length ? say("existing pump") : say("new pump");
  const name = freeName(wanted, pumpNames());
  slotAt(["pumps", name]).set({ units: POINT_UNITS[state.display.units] });
  location.hash = addressOf("pumps", name);
}

function pumpEditor(name) {
  const slot = slotAt(["pumps", name]);
  const rename = async () => {
    const newName = await askName(name, pumpNames().filter((x) => x !== name));
    if (!newName) return;
    renameEntry(slotAt(["pumps"]), name, newName);
    location.hash = addressOf("pumps", newName);
  };
  const remove = () => {
    tell(say("{name} was removed. Undo brings it back.", { name }));
    slot.set(undefined);
  };
  const waiting = say("The curves appear here as you type the points.");
  const curves = preview("pump", { height: 130, waiting });
  watch(curves, () => curves.ask({ name }), ({ study }) => study?.revision);
  // A data sheet gives its efficiency as points, and more seldom as one value.
  const slotOf = (key) => {
    const own = slotAt([...slot.path, key]);
    return own.with({ form: { ...own.form, startsInDetail: key === "efficiency" } });
  };
  return card(null,
    h("div", { class: "title" }, h("h2", {}, name),
      button(say("Rename"), rename, "quiet"),
      button(say("Remove"), remove, "quiet"),
      nextStep(say("Try at a station"), addressOf("trial", name))),
    offers(name),
    h("div", { class: "pump-editor" }, form(slot.path, { first: FIRST_KEYS, slotOf }), curves));
}

// Offer a pump to each station and scenario that is waiting for one.
function offers(name) {
  const waiting = () => [
    ...stationsWithoutPump().map((station) => ["stations", station]),
    ...[studyData().scenarios ?? []].flat().flatMap((scenario, i) => ["stations", "boosters"]
      .flatMap((table) => Object.keys(scenario[table] ?? {}).map((x) => ["scenarios", i, table, x]))
      .filter((path) => slotAt([...path, "pump"]).get() === "")),
  ].map((path) => JSON.stringify(path));
  const offer = (key) => {
    const path = JSON.parse(key);
    const use = () => {
      slotAt([...path, "pump"]).set(name);
      location.hash = addressOfField(path);
    };
    return notice("info", say("{place} has no pump yet.", { place: placeText(path) }),
      button(say("Use this pump there"), use));
  };
  const element = h("div", { class: "stack" });
  return live(element, () => keepChildren(element, waiting(), offer));
}

// With no model, a station has only the pump that it is given.
function stationsWithoutPump() {
  const { network, stations = {} } = studyData();
  return network ? [] : Object.keys(stations).filter((name) => !stations[name].pump);
}
