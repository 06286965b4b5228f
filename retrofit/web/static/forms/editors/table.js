// The fields of one table. A rare key is in a folded menu until it is set or asked for.

import { fill, h } from "../../shell/dom.js";
import { button, fold } from "../../shell/parts.js";
import { say } from "../../shell/words.js";
import { keepChildren, live, redraw, studyData } from "../draft.js";
import { problemBox, problemsWithin } from "../problems.js";
import { alternatives, everydayKeys, fitsInRow } from "../schema.js";
import { isOfModel } from "../suggestions.js";
import { valueEditor } from "./value.js";
import { helpText } from "../wording.js";

const CONTROLS = "input:not([hidden]), select, button";
const MOST_FOUND = 40;
let fields = 0;

/** Make the fields of a slot that holds a table. `options` are those of `form`. */
export function table(slot, options = {}) {
  const { only, omit = [], first, more, usual, slotOf = (key) => slot.child(key) } = options;
  const isOffered = (key) => !omit.includes(key) && (!only || only.includes(key));
  const applies = (key) => studyData().network || !isOfModel(slotOf(key).form["x-names"]);
  const everyday = (first ?? only ?? everydayKeys(slot.form).filter(applies)).filter(isOffered);
  const rare = Object.keys(slot.form.properties)
    .filter((key) => isOffered(key) && !everyday.includes(key));
  const shown = new Set(everyday);
  const list = h("div", { class: fitsInRow(slot.form) ? "fields in-a-row" : "fields" });

  const add = (key) => {
    shown.add(key);
    menu.open = false;
    const start = startingValue(slotOf(key).form);
    if (start !== undefined) slotOf(key).set(start);
    redraw();
    list.lastElementChild.querySelector(CONTROLS).focus();
  };
  const remove = (key) => {
    shown.delete(key);
    slotOf(key).set(undefined);
    menu?.firstChild.focus();
  };
  const menu = rare.length > 0 ? keyMenu(more, rare, { usual, slotOf, shown, add }) : null;
  const make = (key) => field(slotOf(key), !everyday.includes(key) && (() => remove(key)));

  return live(h("div", { class: "table" }, list, menu), () => {
    const faulty = problemsWithin(slot.path).map((problem) => problem.path[slot.path.length]);
    for (const key of Object.keys(slot.get() ?? {}).filter(isOffered)) shown.add(key);
    for (const key of rare.filter((x) => faulty.includes(x))) shown.add(key);
    keepChildren(list, [...shown], make);
    if (menu) menu.hidden = rare.every((key) => shown.has(key));
  });
}

/** Make one field: its label, its editor, its help and its problems. */
export function field(slot, remove) {
  const id = `field-${++fields}`;
  const help = helpText(slot);
  const onclick = () => row.querySelector(CONTROLS)?.focus();
  const row = h("div", { class: "field", role: "group", "aria-labelledby": id },
    h("span", { class: "label", id, onclick }, slot.label),
    valueEditor(slot),
    h("p", { class: "help", id: `${id}-help` }, help && h("span", {}, help)),
    remove && removeButton(slot.label, remove),
    problemBox(slot, `${id}-problem`));
  return row;
}

/** Make the small button that removes something. */
export function removeButton(label, remove) {
  const text = say("Remove {label}", { label });
  const cross = button("✕", remove, "quiet icon remove");
  return Object.assign(cross, { title: text, ariaLabel: text });
}

// Asking for a table turns it on, and asking for a switch that is off by default turns that on.
function startingValue(form) {
  const { single, structures } = alternatives(form);
  if (single?.words.includes(true) && single.isChoice && !form.default) return true;
  const isOnlyTable = !single || String(single.words) === "none";
  return isOnlyTable && structures[0]?.properties && !structures[0]["x-shorthand"] ? {} : undefined;
}

// A long menu lists its `usual` keys, and the others are found by their labels.
function keyMenu(title, keys, { usual = keys, slotOf, shown, add }) {
  const entries = h("div", { class: "menu" });
  const entry = (key) => {
    const slot = slotOf(key);
    const help = helpText(slot);
    const choose = h("button", { type: "button", title: help, onclick: () => add(key) },
      h("b", {}, slot.label), h("small", {}, help));
    return live(choose, () => { choose.hidden = shown.has(key); });
  };
  const list = () => {
    const words = search.value.toLowerCase().split(" ").filter(Boolean);
    const matches = (key) => words.every((x) => slotOf(key).label.toLowerCase().includes(x));
    fill(entries, (words.length ? keys.filter(matches).slice(0, MOST_FOUND) : usual).map(entry));
  };
  const label = say("Find any other setting");
  const search = h("input",
    { type: "search", placeholder: label, "aria-label": label, oninput: list });
  const menu = fold(title ?? say("More options"), usual !== keys && search, entries);
  menu.addEventListener("toggle", list);
  return menu;
}
