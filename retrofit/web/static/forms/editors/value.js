// The editor of any value, with a choice among the forms that its key may take.

import { fill, h } from "../../shell/dom.js";
import { button } from "../../shell/parts.js";
import { say, translate } from "../../shell/words.js";
import { cards } from "./cards.js";
import { live, redraw } from "../draft.js";
import { grid } from "./grid.js";
import { itemList, pair } from "./items.js";
import { alternatives, isSingle, isTable, partOf, structureOf } from "../schema.js";
import { choice, singleControl } from "./single.js";
import { table } from "./table.js";
import { variedKeys } from "./varied.js";
import { summary } from "../wording.js";

// The modes that are no table or list: a single value, and a value that no form fits.
const SINGLE = {};
const KEPT = {};

/** Make the editor of a slot: a `control` that stands beside its label, and a `block` below. */
export function valueEditor(slot) {
  const { single, structures: all } = alternatives(slot.form);
  // One value or a list of such values is a single form, to which values can be added.
  const repeated = single && all.find((x) => !x.title && holdsSingles(x));
  const structures = all.filter((x) => x !== repeated);
  const isChoice = single?.isChoice && !repeated;
  const isSwitch = structures.length === 1 && structures[0].properties
    && (!single || (isChoice && single.words.includes(true)));
  const isRequired = slot.parent?.form.required?.includes(slot.path.at(-1));
  const modes = [...(single ? [SINGLE] : []), ...structures];
  const [inline, block] = [h("span", { class: "inline" }), h("div", { class: "block" })];
  let chosen = modes[0];
  let drawn;

  const currentMode = () => {
    const value = slot.get();
    if (value === undefined) return isSwitch && !isRequired ? null : chosen;
    if (isSwitch && typeof value === "boolean") return value ? structures[0] : null;
    if (isSingle(value)) return chosen["x-shorthand"] ? chosen : (single && SINGLE) ?? listOfOne();
    const found = structureOf(value, all);
    return found && found === repeated ? SINGLE : found ?? listOfOne();
  };
  const listOfOne = () => structures.find((x) => x.type === "array" && isSingle(slot.get())) ?? KEPT;
  const choose = (mode) => {
    const value = converted(slot.get(), currentMode(), mode);
    chosen = mode;
    slot.set(value);
  };
  const selector = (isSwitch && !isRequired && onOff(slot, single, currentMode))
    || (isChoice && !isSwitch && wordsOrModes(slot, single, structures, currentMode, choose))
    || (modes.length > 1 && modeList(slot, modes, currentMode, choose));

  const update = () => {
    const mode = currentMode();
    chosen = mode === KEPT ? chosen : mode ?? chosen;
    if (mode === drawn) return;
    drawn = mode;
    const isInline = mode === SINGLE || mode === KEPT || Array.isArray(mode?.items)
      || (mode && holdsSingles(mode));
    const editor = () => {
      if (mode === KEPT) return kept(slot);
      if (mode !== SINGLE) return mode && structureEditor(slot.as(mode));
      return repeated ? itemList(slot, { mayBeSingle: true }) : !isChoice && singleControl(slot);
    };
    fill(inline, isInline && editor());
    fill(block, !isInline && editor());
  };
  const control = h("div", { class: "control" }, inline, selector);
  return live(h("div", { class: "value" }, control, block), update);
}

/** Make the editor of a slot whose form is one table or list. `options` are those of `form`. */
export function structureEditor(slot, options = {}) {
  const { form } = slot;
  if (form.properties) return table(slot, options);
  if (Array.isArray(form.items)) return pair(slot);
  if (form.type === "object" && form["x-keys"]?.["x-names"] === "varied keys") {
    return variedKeys(slot);
  }
  const item = alternatives(partOf(form, 0));
  const holdsTables = item.structures[0]?.properties && !item.single?.words.length;
  if (form.type === "object") return holdsTables ? cards(slot) : grid(slot);
  return holdsTables || Array.isArray(item.structures[0]?.items) ? grid(slot) : itemList(slot);
}

function holdsSingles({ items, ...form }) {
  if (!items || Array.isArray(items)) return false;
  return !alternatives(partOf({ items, ...form }, 0)).structures.length;
}

// Carry a value over to another form where it means the same there. Any other starts afresh.
function converted(value, from, to) {
  if (to["x-shorthand"] && isSingle(value)) return value;
  if (to === SINGLE && isTable(value) && from["x-shorthand"]) return value[from["x-shorthand"]];
  return to.properties && !to["x-shorthand"] ? {} : undefined;
}

function modeTitle(mode) {
  return translate(mode.title) ?? (mode.type === "array" ? say("A list") : say("In detail"));
}

// A single value that stands for a table is called by the key that it gives.
function singleTitle(modes) {
  const whole = modes.find((mode) => mode["x-shorthand"]);
  return whole ? translate(whole.properties[whole["x-shorthand"]].title) : say("One value");
}

function onOff(slot, single, currentMode) {
  const onchange = () => slot.set(box.checked ? (single ? true : {}) : undefined);
  const box = h("input", { type: "checkbox", "aria-label": slot.label, onchange });
  return live(box, () => { box.checked = currentMode() !== null; });
}

function wordsOrModes(slot, single, structures, currentMode, choose) {
  const set = (word) => {
    if (word === undefined) choose(SINGLE);
    else slot.set(word);
  };
  const more = structures.map((mode) => ({
    text: structures.length > 1 ? modeTitle(mode) : say("As set below"),
    isChosen: () => currentMode() === mode,
    choose: () => choose(mode),
  }));
  return choice(slot.with({ set }), () => single.words, { more });
}

function modeList(slot, modes, currentMode, choose) {
  const onchange = () => {
    choose(modes[select.selectedIndex]);
    redraw();
  };
  const label = say("How {label} is given", slot);
  const select = h("select", { class: "mode", "aria-label": label, title: label, onchange },
    modes.map((mode) => h("option", {}, mode === SINGLE ? singleTitle(modes) : modeTitle(mode))));
  return live(select, () => { select.selectedIndex = modes.indexOf(currentMode()); });
}

// A value that no form fits stays in the study until the user clears it.
function kept(slot) {
  const text = h("span", { class: "kept" });
  live(text, () => { text.textContent = summary(slot.get()); });
  return [text, button(say("Clear"), () => slot.set(undefined), "quiet")];
}
