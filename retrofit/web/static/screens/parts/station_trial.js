// Try another pump, speed, trim or number of units at a station. Each move runs the model.

import { studyData } from "../../forms/draft.js";
import { freeName } from "../../forms/naming.js";
import { slotAt } from "../../forms/slot.js";
import { h } from "../../shell/dom.js";
import { button, card, empty, nextStep, tell } from "../../shell/parts.js";
import { get } from "../../shell/server.js";
import { watch } from "../../shell/state.js";
import { say } from "../../shell/words.js";
import { preview } from "./preview.js";

/** Make the trial, with the names of the study's pumps to choose from and any one to start with. */
export function stationTrial(pumps, firstPump) {
  const stations = studyData().stations ?? {};
  if (!Object.keys(stations).length) {
    return empty(say("The study has no station yet"), say("Name its pumps as a station first."),
      nextStep(say("All settings"), "study/stations"));
  }
  const options = (names) => names.map((name) => h("option", { value: name }, name));
  const station = h("select", {}, options(Object.keys(stations)));
  const pump = h("select", { value: pumps.includes(firstPump) ? firstPump : "" },
    h("option", { value: "" }, say("as today")), options(pumps));
  get("names").then((listed) => pump.append(...options(listed.pumps)));
  const percent = (value) => `${value} %`;
  const sliders = {
    speed: slider(say("Speed"), { min: 50, max: 110, today: 100, write: percent }),
    trim: slider(say("Trim"), { min: 80, max: 100, today: 100, write: percent }),
    count: slider(say("Pumps on"), { min: 0, max: 1, today: 0, write: String }),
  };
  const shown = preview("station", { height: 280 });
  const update = () => {
    const { links, count } = stations[station.value];
    sliders.count.input.max = Math.max([links ?? []].flat().length, count ?? 1) + 1;
    const moved = Object.entries(sliders).map(([key, { read }]) => [key, read()]);
    const given = [["name", station.value], ["pump", pump.value], ...moved];
    shown.ask(Object.fromEntries(given.filter(([, value]) => value)));
  };
  const addScenario = () => {
    const change = shown.answer?.change ?? {};
    if (!Object.keys(change).length) return tell(say("Move a slider or choose a pump first."));
    const scenarios = [studyData().scenarios ?? []].flat();
    const name = freeName(say("Trial at {station}", { station: station.value }),
      scenarios.map((scenario) => scenario.name));
    slotAt(["scenarios"]).set([...scenarios, { name, stations: { [station.value]: change } }]);
    location.hash = `scenarios/${scenarios.length}`;
  };
  const controls = h("div", { class: "trial-controls", oninput: update },
    h("label", {}, h("b", {}, say("Station")), station),
    h("label", {}, h("b", {}, say("Pump")), pump),
    Object.values(sliders).map(({ element }) => element));
  watch(shown, update, ({ study }) => study?.revision);
  return card(null,
    h("div", { class: "title" }, h("h2", {}, say("Try at a station")),
      button(`${say("Add as scenario")} →`, addScenario, "primary")),
    controls, shown,
    h("small", {}, say("These figures repeat one period. Only a scenario gives a verdict.")));
}

// A slider that stands at `today` changes nothing.
function slider(label, { min, max, today, write }) {
  const input = h("input", { type: "range", min, max, value: today, "aria-label": label });
  const output = h("span", {});
  const read = () => {
    const text = Number(input.value) === today ? null : write(input.value);
    output.textContent = input.ariaValueText = text ?? say("as today");
    return text;
  };
  return { input, read, element: h("label", {}, h("span", {}, h("b", {}, label), output), input) };
}
