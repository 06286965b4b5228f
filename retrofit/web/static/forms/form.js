// Make the form of any part of the study, from the study's schema.

import { h } from "../shell/dom.js";
import { watch } from "../shell/state.js";
import { keepChildren, live, redraw } from "./draft.js";
import { problemBox } from "./problems.js";
import { isSingle, structureOf } from "./schema.js";
import { slotAt } from "./slot.js";
import { field } from "./editors/table.js";
import { offeredForms, structureEditor } from "./editors/value.js";

let forms = 0;

/**
 * Make the form of the value at a path, such as ["pumps", "big"]. It keeps itself up to date, and
 * shows its own problems. For a table, `only` and `omit` limit its keys, `first` replaces its
 * everyday keys, and `more` is the title of the menu of the others.
 */
export function form(path, options = {}) {
  const slot = slotAt(path);
  const { single, structures } = offeredForms(slot.form);
  const [structure] = structures;
  // One table or list needs no label or choice of its own, unless the value is something else.
  const isBare = () => {
    if (structures.length !== 1 || (single && !structure.properties)) return false;
    const value = slot.get();
    return value === undefined || Boolean(structureOf(value, structures))
      || (isSingle(value) && Boolean(structure["x-shorthand"]));
  };
  const holder = h("div", {});
  const make = (bare) => bare ? structureEditor(slot.as(structure), options) : field(slot);
  live(holder, () => keepChildren(holder, [isBare()], make));
  const isOwn = ({ path: { [path.length]: key } }) =>
    options.only ? options.only.includes(key) : !options.omit?.includes(key);
  const problems = problemBox(slot, `form-${++forms}-problem`, isOwn);
  const element = h("div", { class: "form" }, holder, problems);
  return watch(element, () => redraw(element), ({ study, work }) =>
    [study?.revision, study?.problems, Object.values(work).map((x) => x.problems)]);
}
