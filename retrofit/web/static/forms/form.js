// Make the form of any part of the study, from the study's schema.

import { h } from "../shell/dom.js";
import { watch } from "../shell/state.js";
import { keepChildren, live, redraw } from "./draft.js";
import { problemBox } from "./problems.js";
import { alternatives, isSingle, structureOf } from "./schema.js";
import { slotAt } from "./slot.js";
import { field } from "./editors/table.js";
import { structureEditor } from "./editors/value.js";

let forms = 0;

/**
 * Make the form of the value at a path, such as ["pumps", "big"]. It keeps itself up to date, and
 * shows its own problems. For a table, `only` and `omit` limit its keys, `first` replaces its
 * everyday keys, and `more` is the title of the menu of the others.
 */
export function form(path, options = {}) {
  const slot = slotAt(path);
  const { single, structures } = alternatives(slot.form);
  const isOneStructure = structures.length === 1 && (!single || structures[0]["x-shorthand"]
    || structures[0].properties && single.isChoice);
  // A list that may also be one table alone is shown as a list.
  const list = structures.find((x) => x.type === "array" && structures.every((y) => !y.title));
  const structure = isOneStructure ? structures[0] : path.length === 1 && list;

  const holder = h("div", {});
  const make = (isBare) => isBare ? structureEditor(slot.as(structure), options) : field(slot);
  live(holder, () => {
    const value = slot.get();
    const fits = value === undefined || structureOf(value, structures) || (single && isSingle(value));
    keepChildren(holder, [Boolean(structure && fits)], make);
  });
  const isOwn = ({ path: { [path.length]: key } }) =>
    options.only ? options.only.includes(key) : !options.omit?.includes(key);
  const element = h("div", { class: "form" }, holder, problemBox(slot, `form-${++forms}-problem`, isOwn));
  return watch(element, () => redraw(element), ({ study, work }) =>
    [study?.revision, study?.problems, Object.values(work).map((x) => x.problems)]);
}
