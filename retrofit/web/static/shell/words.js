// Write sentences and numbers in the reader's language.

import { get } from "./server.js";

let translations = new Map();
let language = "en";

/** Load the translations of the language that the server is set to. */
export async function loadWords(newLanguage) {
  translations = new Map(Object.entries(await get("words")));
  language = document.documentElement.lang = newLanguage;
}

/** Translate a literal template, and fill in its fields. */
export function say(template, fields = {}) {
  return translate(template).replace(/\{(\w+)\}/g, (field, name) => fields[name] ?? field);
}

/** Translate text from the schema, such as a key's label. With no translation it stays English. */
export function translate(english) {
  return translations.get(english) ?? english;
}

/** Write a number with a fixed count of decimals, or a dash if it has no value. */
export function number(value, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString(language, { ...digits, signDisplay: "negative" });
}
