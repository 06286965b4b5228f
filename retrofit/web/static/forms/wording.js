// Put the schema's keywords, help and values into words that need no knowledge of the file.

import { say, translate } from "../shell/words.js";
import { studyData } from "./draft.js";
import { writeNumber } from "./numbers.js";
import { isSingle } from "./schema.js";

// An example of a table or a list, with the few words that bring it in.
const EXAMPLE = /,? (as in|such as|like) `[^`]*[{[][^`]*`( or `[^`]*`)?/g;
const FOR_PYTHON = / [^.]*Python[^.]*\./g;
const TABLE_NAME = /`?\[+([a-z_.]+)\]+`?/g;
const STATED_DEFAULT = / Default: `[^`]+`\.$| Required\.$/;

/** Write a keyword, such as "weekdays" or true. */
export function keywordText(word) {
  if (typeof word === "boolean") return word ? say("yes") : say("no");
  if (typeof word === "number") return writeNumber(word);
  return translate(word).replaceAll("_", " ").replace(/^npv$/, "NPV");
}

/** Start a phrase with a capital, unless it is a symbol such as "kW". */
export function capital(text) {
  return /^(\p{Ll}{3}(?!\p{Lu})|no|on)/u.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
}

/** Write a key's help. Its default is left out, since the field shows that. */
export function helpText(slot) {
  const labelOf = (key) => slot.parent?.form.properties?.[key]?.title;
  const inWords = (_, code) => {
    if (labelOf(code)) return `“${translate(labelOf(code))}”`;
    if (["true", "false"].includes(code)) return `“${capital(keywordText(code === "true"))}”`;
    if (/^".*"$/.test(code)) return `“${keywordText(code.slice(1, -1))}”`;
    return code.replace(/["{}[\]]/g, "").replaceAll("_", " ").trim();
  };
  const help = translate((slot.form.description ?? "").replace(STATED_DEFAULT, ""));
  return capital(help.replace(FOR_PYTHON, "").replace(EXAMPLE, "").replace(TABLE_NAME, "$1")
    .replace(/`([^`]+)`/g, inWords));
}

/** Write any value in one line. */
export function summary(value) {
  if (value === undefined) return "";
  if (typeof value === "string") return value;
  if (isSingle(value)) return value.$date ?? keywordText(value);
  if (Array.isArray(value)) return value.map(summary).join(value.every(isSingle) ? ", " : "; ");
  return Object.entries(value).map(([key, part]) => `${key}: ${summary(part)}`).join("; ");
}

/** Fill in a unit such as "{currency}/kWh" from the keys near a slot. */
export function unitText(template, slot) {
  const currency = studyData().tariff?.currency;
  return (template ?? "").replace(/\{(.+?)\}/g, (_, key) =>
    summary(slot.nearby(key) ?? (key === "currency" ? currency : undefined))).replace("m3", "m³");
}
