// Choose what a sweep varies, by the labels of the study's own fields.

import { h } from "../../shell/dom.js";
import { say } from "../../shell/words.js";
import { keepChildren, live, studyData } from "../draft.js";
import { alternatives, isSingle, isTable, valuesForm } from "../schema.js";
import { slotAt } from "../slot.js";
import { valueText } from "./single.js";
import { table } from "./table.js";
import { joinKey, keyOf, splitKey, studyPath } from "../varied_keys.js";

const RANGE_KEYS = ["from", "to", "steps", "step", "matching"];
const STATION_KEYS = ["pump", "count", "motor", "trim", "speed"];
const STUDY_TABLES = ["tariff", "economics", "limits", "leakage", "system"];
const NOT_VARIED = ["name", "over", "currency"];

/** Make the editor of a sweep's grid, of its samples, or of one of its cases. */
export function variedKeys(slot) {
  const holder = h("div", {});
  // What can be varied depends on the scenario, so the editor is made anew for each.
  const make = (index) => editor(slot, index);
  return live(holder, () => keepChildren(holder, [sweptScenario()], make));
}

function sweptScenario() {
  const { sweep, scenarios = [] } = studyData();
  const name = sweep?.scenario ?? (scenarios.length === 1 ? scenarios[0].name : null);
  const index = scenarios.findIndex((scenario) => scenario.name === name);
  return index < 0 ? scenarios.length : index;
}

function editor(slot, index) {
  const isCase = !("additionalProperties" in slot.form);
  const usual = [...new Set(usualPaths(index).filter(canVary).map(keyOf))];
  const others = otherPaths(index).filter(canVary).map(keyOf);
  const keys = [...(isCase ? ["name"] : []), ...usual, ...others];
  const properties = Object.fromEntries(keys.map((key) => [key, {}]));
  const get = () => isCase ? slot.get() : Object.fromEntries(flattened(slot.get() ?? {}));
  const whole = slot.with({ form: { properties, isRow: false }, get });
  const slotOf = (key) => {
    const varied = slotAt(studyPath(splitKey(key), index));
    const now = varied.get() ?? varied.form.default;
    const isKnown = now !== undefined && isSingle(now) && key !== "name";
    const description = isKnown ? say("Now {value}.", { value: valueText(varied, now) }) : "";
    const form = isCase ? varied.form : valuesForm(varied.form);
    const own = whole.child(key, { ...form, title: labelOf(varied), description });
    return own.with({ parent: varied.parent });
  };
  const more = say("Add something to vary");
  return table(whole, { first: isCase ? ["name"] : [], slotOf, more, usual });
}

// A dotted key that has no quotes is read as tables within each other.
function flattened(values, within = null) {
  return Object.entries(values).flatMap(([name, value]) => {
    const key = within === null ? name : `${within}.${joinKey([name])}`;
    const parts = isTable(value) ? Object.keys(value) : [];
    const isNested = parts.length > 0 && !parts.some((x) => RANGE_KEYS.includes(x));
    return isNested ? flattened(value, key) : [[key, value]];
  });
}

function canVary(path) {
  return !NOT_VARIED.includes(path.at(-1));
}

// These are the values that are set already, and those that are most often tried.
function usualPaths(index) {
  const data = studyData();
  const scenario = ["scenarios", index];
  const changed = Object.keys(data.scenarios?.[index]?.stations ?? {});
  const stations = changed.length ? changed : Object.keys(data.stations ?? {});
  return [
    ...singlesIn(scenario),
    ...stations.flatMap((name) => STATION_KEYS.map((key) => [...scenario, "stations", name, key])),
    [...scenario, "investment"],
    [...scenario, "demand_growth"],
    ...STUDY_TABLES.flatMap((name) => singlesIn([name])),
  ];
}

function otherPaths(index) {
  const data = studyData();
  const named = (table) => Object.keys(data[table] ?? {}).map((name) => [table, name]);
  const tables = [
    ["scenarios", index],
    ...named("stations").map((path) => ["scenarios", index, ...path]),
    ...STUDY_TABLES.map((name) => [name]),
    ...named("pumps"),
    ...named("motors"),
  ];
  return tables.flatMap(fieldsIn);
}

// List a table's fields of one value, whether set or not, and those of the tables that it has.
function fieldsIn(path) {
  const table = alternatives(slotAt(path).form).structures.find((x) => x.properties);
  return Object.keys(table?.properties ?? {}).flatMap((key) => {
    const slot = slotAt([...path, key]);
    if (isTable(slot.get())) return fieldsIn(slot.path);
    return alternatives(slot.form).single ? [slot.path] : [];
  });
}

function singlesIn(path) {
  const slot = slotAt(path);
  const value = slot.get();
  if (value === undefined) return [];
  if (isSingle(value)) return alternatives(slot.form).single ? [path] : [];
  if (Array.isArray(value)) {
    return value.flatMap((item, i) => isTable(item) ? singlesIn([...path, i]) : []);
  }
  return Object.keys(value).flatMap((key) => singlesIn([...path, key]));
}

// Name a field by its label, after the station or other named thing that it belongs to.
function labelOf(slot) {
  const owners = [];
  for (let part = slot.parent; part?.parent; part = part.parent) {
    const key = part.path.at(-1);
    if (part.parent.form.properties || part.path.join().match(/^scenarios,\d+$/)) continue;
    owners.unshift(typeof key === "number" ? part.get()?.name ?? `${part.label} ${key + 1}` : key);
  }
  const own = slot.parent.form.properties ? slot.label : `${slot.label} ${slot.path.at(-1)}`;
  const isPart = slot.path.length > 5 && ["efficiency", "head", "power"].includes(slot.path.at(-1));
  return [...owners, ...(isPart ? [slot.parent.label] : []), own].join(": ");
}
