// The editor of any value, with a choice among the forms that its key may take.

import { fill, h } from "../../shell/dom.js";
import { button } from "../../shell/parts.js";
import { say, translate } from "../../shell/words.js";
import { cards } from "./cards.js";
import { live, redraw } from "../draft.js";
import { grid } from "./grid.js";
import { columnKeys } from "./grid_rows.js";
import { itemList, pair } from "./items.js";
import { alternatives, fitsInRow, isSingle, isTable, partOf, structureOf } from "../schema.js";
import { choice, singleControl } from "./single.js";
import { table } from "./table.js";
import { variedKeys } from "./varied.js";
import { summary } from "../wording.js";

// The modes that are no table or list: a single value, and a value that no form fits.
const SINGLE = {};
const KEPT = {};

/** Make the editor of a slot: a `control` that stands beside its label, and a `block` below. */
export function valueEditor(slot) {
  const { single, structures, repeated } = offeredForms(slot.form);
  const isChoice = single?.isChoice && !repeated;
  const isRequired = slot.parent?.form.required?.includes(slot.path.at(-1));
  // A table that may be left out, or be just `true`, is turned on and off.
  const isSwitch = !isRequired && structures.length === 1 && structures[0].properties
    && !fitsInRow(structures[0]) && (!single || (isChoice && single.words.includes(true)));
  const modes = [...(single ? [SINGLE] : []), ...structures];
  const [inline, block] = [h("span", { class: "inline" }), h("div", { class: "block" })];
  // The chosen mode holds while there is no value to tell it.
  let [chosen] = slot.form.startsInDetail ? structures : modes;
  let drawn;
  const earlier = new Map(); // so that a look at another form loses nothing

  const currentMode = () => {
    const value = slot.get();
    if (isSwitch && [undefined, false, true].includes(value)) return value ? structures[0] : null;
    if (value === undefined || (isSingle(value) && chosen["x-shorthand"])) return chosen;
    if (isSingle(value) && single) return SINGLE;
    const found = structureOf(value, [repeated, ...structures].filter(Boolean));
    return found && found === repeated ? SINGLE : found ?? structures.find(holdsTables) ?? KEPT;
  };
  const choose = (mode, given) => {
    earlier.set(currentMode(), slot.get());
    const value = converted(slot.get(), currentMode(), mode) ?? earlier.get(mode) ?? emptyOf(mode);
    chosen = mode;
    slot.set(given ? given.value : value);
  };
  const editorOf = (mode) => {
    if (mode === KEPT) return kept(slot);
    if (mode !== SINGLE) return mode && structureEditor(slot.as(mode));
    return repeated ? itemList(slot, { mayBeSingle: true }) : !isChoice && singleControl(slot);
  };
  const control = h("div", { class: "control" },
    isSwitch && onOff(slot, single, currentMode),
    !isSwitch && isChoice && wordsOrModes(slot, single, structures, currentMode, choose),
    inline,
    !isChoice && modes.length > 1 && modeList(slot, modes, currentMode, choose));

  return live(h("div", { class: "value" }, control, block), () => {
    const mode = currentMode();
    if (modes.includes(mode)) chosen = mode;
    if (mode === drawn) return;
    drawn = mode;
    const isInline = mode === SINGLE || mode === KEPT || (mode && !isChoice && isShort(mode));
    fill(inline, isInline && editorOf(mode));
    fill(block, !isInline && editorOf(mode));
  });
}

/**
 * Return the forms to choose from. One table or a list of them is offered as the list. One value or
 * a list of them is offered as the value, to which more can be added: that list is `repeated`.
 */
export function offeredForms(form) {
  const { single, structures } = alternatives(form);
  const list = structures.find((x) => x.type === "array" && !x.title);
  if (list && holdsTables(list) && structures.some((x) => x.properties)) {
    return { single: null, structures: [list] };
  }
  const repeated = single && list && isShort(list) ? list : null;
  return { single, structures: structures.filter((x) => x !== repeated), repeated };
}

/** Make the editor of a slot whose form is one table or list. `options` are those of `form`. */
export function structureEditor(slot, options = {}) {
  const { form } = slot;
  if (form.properties) return table(slot, options);
  if (Array.isArray(form.items)) return pair(slot);
  if (form.type === "object" && form["x-keys"]?.["x-names"] === "varied keys") {
    return variedKeys(slot);
  }
  if (form.type === "object") return holdsTables(form) ? cards(slot) : grid(slot);
  const [row] = alternatives(partOf(form, 0)).structures;
  const hasColumns = holdsTables(form) ? columnKeys(row).length > 0 : Array.isArray(row?.items);
  return hasColumns ? grid(slot) : itemList(slot);
}

function holdsTables(structure) {
  if (structure.properties || Array.isArray(structure.items)) return false;
  const { single, structures } = alternatives(partOf(structure, 0));
  return Boolean(structures[0]?.properties) && !single?.words.length;
}

// A pair, or a list of single values, fits beside its label.
function isShort(structure) {
  if (structure.type !== "array") return false;
  return Array.isArray(structure.items) || !alternatives(partOf(structure, 0)).structures.length;
}

// Carry a value over to another form where it means the same there.
function converted(value, from, to) {
  if (to === from || (to["x-shorthand"] && isSingle(value))) return value;
  if (to === SINGLE && isTable(value) && from["x-shorthand"]) return value[from["x-shorthand"]];
  return undefined;
}

function emptyOf(mode) {
  return mode.properties && !mode["x-shorthand"] ? {} : undefined;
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
  let earlier;
  const onchange = () => {
    if (!box.checked) earlier = slot.get();
    slot.set(box.checked ? earlier ?? (single ? true : {}) : undefined);
  };
  const box = h("input", { type: "checkbox", "aria-label": slot.label, onchange });
  return live(box, () => { box.checked = currentMode() !== null; });
}

function wordsOrModes(slot, single, structures, currentMode, choose) {
  const set = (word) => choose(SINGLE, { value: word });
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
