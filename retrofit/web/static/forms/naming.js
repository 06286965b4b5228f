// Ask for names, and rename a thing together with everything that refers to it.

import { h } from "../shell/dom.js";
import { dialog } from "../shell/parts.js";
import { say } from "../shell/words.js";
import { studyData } from "./draft.js";
import { STUDY, alternatives, isSingle, partOf, structureOf, valuesForm } from "./schema.js";
import { slotAt } from "./slot.js";
import { joinKey, splitKey, studyPath } from "./varied_keys.js";

/** Return `name`, or that name with the first number that makes it differ from those `taken`. */
export function freeName(name, taken) {
  let found = name;
  for (let i = 2; taken.includes(found); i++) found = `${name} ${i}`;
  return found;
}

/** Ask for a name that is not among those `taken`. Return a promise of it, or of null. */
export function askName(title, value, taken) {
  return dialog(title, (close) => {
    const oninput = () => {
      const name = input.value.trim();
      input.setCustomValidity(taken.includes(name) ? say("{name} is there already.", { name }) : "");
    };
    const input = h("input", { value, required: true, "aria-label": say("Name"), oninput });
    input.addEventListener("focus", () => input.select());
    const onsubmit = (event) => {
      event.preventDefault();
      close(input.value.trim() || null);
    };
    return h("form", { class: "row", onsubmit }, input, h("button", { class: "primary" }, say("OK")));
  });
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
