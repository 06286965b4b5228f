// Ask for names, and rename a thing together with everything that refers to it.

import { h } from "../shell/dom.js";
import { dialog } from "../shell/parts.js";
import { say } from "../shell/words.js";
import { redraw, studyData } from "./draft.js";
import { singleControl } from "./editors/single.js";
import { STUDY, alternatives, isSingle, partOf, structureOf, valuesForm } from "./schema.js";
import { Slot, slotAt } from "./slot.js";
import { joinKey, splitKey, studyPath } from "./varied_keys.js";

/** Return `name`, or that name with the first number that makes it differ from those `taken`. */
export function freeName(name, taken) {
  let found = name;
  for (let i = 2; taken.includes(found); i++) found = `${name} ${i}`;
  return found;
}

/**
 * Make a field for a name, with a button that calls `take` with it. A name among `taken` is
 * refused. `hints` say what the name refers to, as in the schema.
 */
export function nameForm({ label, action, value, taken = [], hints = {}, near = null }, take) {
  let name = value;
  const set = (typed) => {
    name = typed;
    redraw(element);
  };
  const form = { type: "string", ...hints };
  const control = singleControl(new Slot({ form, parent: near, label, get: () => name, set }));
  const problem = h("span", { class: "refusal", role: "alert" });
  const onsubmit = (event) => {
    event.preventDefault();
    const given = name;
    const isTaken = taken.includes(given);
    problem.textContent = isTaken ? say("{name} is there already.", { name }) : "";
    if (!given || isTaken) {
      control.querySelector("input, select").focus();
      return;
    }
    set(undefined);
    take(given);
  };
  const element = h("form", { class: "row", onsubmit }, control, h("button", {}, action), problem);
  return element;
}

/** Ask for a new name that is not among those `taken`. Return a promise of it, or of null. */
export function askName(value, taken, hints) {
  const action = hints ? say("Move") : say("Rename");
  const label = say("Name");
  return dialog(action, (close) => nameForm({ label, action, value, taken, hints }, close));
}

/** Return a table with one key renamed, in its place. */
export function withKeyRenamed(table, from, to) {
  return Object.fromEntries(Object.entries(table).map(([key, x]) => [key === from ? to : key, x]));
}

/** Return the study's data with each reference changed. `kind` is a table, such as "pumps". */
export function withReferencesRenamed(kind, from, to) {
  const renamed = (name, names) => names === kind && String(name) === from ? to : name;
  const visit = (value, form) => {
    const { single, structures } = alternatives(form);
    if (isSingle(value)) return renamed(value, single?.["x-names"]);
    const structure = structureOf(value, structures);
    if (!structure) return value;
    const keyNames = !Array.isArray(value) && structure["x-keys"]?.["x-names"];
    const entries = Object.entries(value).map(([key, part]) => {
      if (keyNames !== "varied keys") {
        return [renamed(key, keyNames), visit(part, partOf(structure, key))];
      }
      const parts = splitKey(key);
      const newParts = parts.map((name, i) => renamed(name, parts[i - 1]));
      const { form: varied } = slotAt(studyPath(parts, 0));
      const isList = "additionalProperties" in structure;
      const newKey = String(parts) === String(newParts) ? key : joinKey(newParts);
      return [newKey, visit(part, isList ? valuesForm(varied) : varied)];
    });
    // What has not changed stays the same object, by which a renamed key is recognised.
    if (entries.every(([key, part]) => value[key] === part)) return value;
    return Array.isArray(value) ? entries.map(([, part]) => part) : Object.fromEntries(entries);
  };
  return visit(studyData(), STUDY);
}
