// The editors of a short list of values, and of a low and a high one.

import { h } from "../../shell/dom.js";
import { button } from "../../shell/parts.js";
import { say } from "../../shell/words.js";
import { pastedRows } from "./clipboard.js";
import { keepChildren, live, redraw } from "../draft.js";
import { decimalMarkOf } from "../numbers.js";
import { alternatives, partOf } from "../schema.js";
import { readValue, singleControl } from "./single.js";
import { removeButton } from "./table.js";
import { valueEditor } from "./value.js";

/** Make the editor of a list. With `mayBeSingle`, one value alone is written without its list. */
export function itemList(slot, { mayBeSingle = false } = {}) {
  const form = mayBeSingle ? slot.form : partOf(slot.form, 0);
  const isPlain = mayBeSingle || !alternatives(form).structures.length;
  const values = () => [slot.get() ?? []].flat();
  const set = (items) => {
    // A list of one that the study has already may mean something else than its value.
    const wasListOfOne = Array.isArray(slot.get()) && slot.get().length === 1;
    slot.set(mayBeSingle && items?.length === 1 && !wasListOfOne ? items[0] : items);
  };
  const whole = slot.with({ get: values, set, form: { type: "array" } });
  const list = h("span", { class: isPlain ? "items" : "items stacked" });
  let count = 1; // of the boxes that have been asked for

  const item = (index) => {
    const own = whole.child(index, index ? { ...form, default: undefined } : form);
    const remove = removeButton(slot.label, () => {
      count = Math.max(list.children.length - 1, 1);
      own.set(undefined);
      add.focus();
    });
    const onpaste = (event) => {
      const cells = isPlain && pastedRows(event)?.flat().filter(Boolean);
      if (!cells) return;
      const decimalMark = decimalMarkOf(cells);
      set([...values().slice(0, index), ...cells.map((x) => readValue(own, x, { decimalMark }))]);
    };
    live(remove, () => { remove.hidden = Math.max(values().length, count) < 2; });
    return h("span", { class: "item", onpaste },
      isPlain ? singleControl(own) : valueEditor(own), remove);
  };
  const add = button("+", () => {
    count = values().length + 1;
    redraw();
    list.lastElementChild.querySelector("input, select, summary").focus();
  }, "quiet icon");
  add.title = add.ariaLabel = say("Add to {label}", slot);
  return live(h("span", { class: "item-list" }, list, add), () => {
    count = Math.min(count, values().length + 1);
    keepChildren(list, [...Array(Math.max(values().length, count)).keys()], item);
    add.hidden = !values().length;
  });
}

/** Make the editor of a low and a high value. */
export function pair(slot) {
  const end = (index, label) => {
    const form = { ...partOf(slot.form, index), default: slot.form.default?.[index] };
    const own = slot.child(index, form);
    const set = (value) => {
      const ends = [0, 1].map((i) => (i === index ? value : slot.get()?.[i]) ?? "");
      slot.set(ends.some((x) => x !== "") ? ends : undefined);
    };
    return singleControl(own.with({ set, label: `${slot.label}, ${label}` }));
  };
  return h("span", { class: "pair" }, end(0, say("low")), "–", end(1, say("high")));
}
