// The control for a single value: a choice, or a box with its unit and its suggestions.

import { fill, h } from "../../shell/dom.js";
import { state } from "../../shell/state.js";
import { say } from "../../shell/words.js";
import { readCalendarWords, writeCalendarWords } from "../calendar_words.js";
import { live, redraw } from "../draft.js";
import { doubtAbout, readNumber, writeNumber } from "../numbers.js";
import { alternatives, isSingle } from "../schema.js";
import { chooser, namesOf, suggestions } from "../suggestions.js";
import { capital, keywordText, summary, unitText } from "../wording.js";

const LISTED_IN_FULL = ["scenarios", "stations", "pumps", "motors"];
const NUMBER_AND_UNIT = /^([-+]?[\d.,]+(?:e[-+]?\d+)?) *((?!e[-+\d])[^\d\s.,:/-](?!\d\d)\S*)$/;

/** Make the control for a slot that holds a single value. */
export function singleControl(slot) {
  const { single } = alternatives(slot.form);
  if (LISTED_IN_FULL.includes(single["x-names"])) return nameChoice(slot, single);
  return single.isChoice ? choice(slot, () => single.words) : box(slot, single);
}

function nameChoice(slot, single) {
  let names = [];
  const keywords = wordsOf(single);
  const select = choice(slot, () => [...keywords, ...names], { isName: true, keywords });
  const load = async () => {
    names = await namesOf(single["x-names"], slot);
    redraw(select);
  };
  select.addEventListener("focus", load);
  load();
  return h("span", { class: "single" }, select, chooser(single["x-names"], slot.set));
}

/** Read what was typed for a slot. A bare number takes `unit`, or else the slot's usual one. */
export function readValue(slot, typed, { unit, decimalMark } = {}) {
  const { single } = alternatives(slot.form);
  const text = typed.trim();
  if (!text) return undefined;
  const spells = (word) => [keywordText(word), String(word)].includes(text)
    || (single.isChoice && keywordText(word).toLowerCase() === text.toLowerCase());
  const word = wordsOf(single).find(spells);
  if (word !== undefined) return word;
  if (single.text?.["x-calendar"] && /\p{L}/u.test(text)) return readCalendarWords(text);
  const [, figure = text, typedUnit] = (single.quantity && NUMBER_AND_UNIT.exec(text)) || [];
  const number = readNumber(figure, decimalMark);
  // A figure that is in doubt is kept with no unit, so that the study refuses it.
  if (number === null) return doubtAbout(figure) ? figure : text;
  const shown = typedUnit ?? unit ?? usualUnit(slot, single);
  if (shown) return `${number} ${shown}`;
  return single.number ? number : text;
}

/**
 * Make a list of what `words` returns. `more` are further options, as {text, isChosen, choose}.
 * With `isName`, only the `keywords` among the words are translated.
 */
export function choice(slot, words, { more = [], isName = false, keywords = [] } = {}) {
  const textOf = (word) => {
    if (word.$date || (isName && !keywords.includes(word))) return summary(word);
    return slot.form["x-is-unit"] ? keywordText(word) : capital(keywordText(word));
  };
  const select = h("select", { "aria-label": slot.label });
  let options = [];
  select.addEventListener("change", () => options[select.selectedIndex].choose());
  select.slotOf = slot;
  return live(select, () => {
    const value = slot.get();
    const usual = slot.form.default;
    const unset = usual === undefined
      ? "–" : say("Default: {value}", { value: keywordText(usual) });
    const known = [undefined, ...words()];
    const isUnlisted = isSingle(value) && value !== "" && !known.includes(value);
    const offered = isUnlisted ? [...known, value] : known;
    options = [...offered.map((word) => ({
      text: word === undefined ? unset : textOf(word),
      isChosen: () => word === value,
      choose: () => slot.set(word),
    })), ...more];
    setOptions(select, options.map((option) => option.text));
    select.selectedIndex = Math.max(options.findLastIndex((option) => option.isChosen()), 0);
    select.classList.toggle("unset", !select.selectedIndex);
  });
}

function setOptions(select, texts) {
  const present = [...select.options].map((option) => option.text);
  if (String(present) !== String(texts)) fill(select, texts.map((text) => h("option", {}, text)));
}

function wordsOf(single) {
  return [...single.words, ...(single["x-words"] ?? [])];
}

function unitsOf(slot, { quantity }) {
  const [key, byValue] = Object.entries(quantity?.["x-units-by"] ?? {})[0] ?? [];
  if (!key) return quantity?.["x-units"];
  return byValue[String(slot.nearby(key)).toLowerCase()] ?? Object.values(byValue)[0];
}

function usualUnit(slot, single) {
  return single.prefersNumber ? "" : unitsOf(slot, single)?.[state.display.units] ?? "";
}

// Split a value into what the box shows and its unit, which is null if the value has no number.
function split(value, single) {
  if (typeof value === "number") return [writeNumber(value), ""];
  if (wordsOf(single).includes(value)) return [keywordText(value), null];
  const found = single.quantity && typeof value === "string" && NUMBER_AND_UNIT.exec(value);
  if (found && !found[1].includes(",")) return [writeNumber(found[1]), found[2]];
  return [single.text?.["x-calendar"] ? writeCalendarWords(summary(value)) : summary(value), null];
}

/** Write a slot's single value as its control shows it. */
export function valueText(slot, value) {
  const { single } = alternatives(slot.form);
  const [text, unit] = single ? split(value, single) : [summary(value)];
  return unit ? `${text} ${keywordText(unit)}` : text;
}

function box(slot, single) {
  const isName = single.text && !single.quantity && !single.number;
  const input = h("input", {
    "aria-label": slot.label,
    autocomplete: "off",
    spellcheck: "false",
    class: isName ? null : "figure",
  });
  const unitList = single.quantity
    && h("select", { class: "unit", "aria-label": say("Unit of {label}", slot) });
  const suffix = !unitList && single["x-unit"] && h("span", { class: "unit" });
  let isTyping = false;
  let unit = null; // Null until the value or the user gives one.
  let units = [];

  const commit = () => {
    isTyping = false;
    slot.set(readValue(slot, input.value, { unit: unit || (single.number ? unit : null) }));
  };
  const revert = () => {
    isTyping = false;
    update();
  };
  const update = () => {
    if (!isTyping) {
      const [text, written] = split(slot.get(), single);
      if (input.value !== text) input.value = text;
      unit = written ?? unit;
    }
    const shown = unit ?? usualUnit(slot, single);
    input.placeholder = placeholder(slot, single, shown);
    if (suffix) suffix.textContent = unitText(single["x-unit"], slot);
    if (!unitList) return;
    const { choices, US } = unitsOf(slot, single);
    units = [...new Set([...choices, US, ...(single.number ? [""] : []), shown])];
    const plain = unitText(single["x-unit"], slot) || "–";
    setOptions(unitList, units.map((x) => keywordText(x).replace("m3", "m³") || plain));
    unitList.selectedIndex = units.indexOf(shown);
    // A keyword has no unit, and nor has text that brings its own.
    unitList.hidden = /\p{L}/u.test(input.value.replace(/\de/i, "")) || input.value.includes(":");
  };

  input.slotOf = slot;
  input.doubt = () => !isName && doubtAbout(slot.get());
  input.addEventListener("input", () => {
    isTyping = true;
    update();
  });
  input.addEventListener("change", commit);
  input.addEventListener("blur", () => isTyping && commit());
  input.addEventListener("revert", revert);
  input.addEventListener("keydown", (event) => event.key === "Escape" && revert());
  unitList?.addEventListener("change", () => {
    unit = units[unitList.selectedIndex];
    commit();
  });
  const words = wordsOf(single).map(keywordText);
  const kind = single["x-names"];
  return live(h("span", { class: "single" },
    h("span", { class: "box" }, input, unitList, suffix),
    (kind || words.length > 0) && suggestions(input, words, kind, slot),
    chooser(kind, (name) => slot.set(name))), update);
}

function placeholder(slot, single, shownUnit) {
  const [example] = split(single.quantity ? undefined : single.text?.examples?.[0], single);
  if (slot.form.default !== undefined && isSingle(slot.form.default)) {
    const [text, unit] = split(slot.form.default, single);
    if (unit && unit !== shownUnit) return `${text} ${keywordText(unit)}`;
    return example ? say("{usual}, or {example}", { usual: text, example }) : text;
  }
  return example ? say("e.g. {example}", { example }) : "";
}
