// Show and read months and days of the week in the reader's language. A study has them in English.

import { state } from "../shell/state.js";

const SHORTEST = 3;
const WORD = /\p{L}+(-feira)?/gu;

/** Put the months and days in a study's text, such as "mon-sat", into the reader's language. */
export function writeCalendarWords(text) {
  return translated(text, "en", state.display.language);
}

/** Put the months and days that were typed, in full or in short, into English. */
export function readCalendarWords(text) {
  return translated(text, state.display.language, "en");
}

function translated(text, from, to) {
  if (from === to) return text;
  const [given, wanted] = [names(from).map(plain), names(to)];
  return text.replace(WORD, (word) => {
    const place = given.findIndex((name) => name.startsWith(plain(word)));
    return word.length < SHORTEST || place < 0 ? word : wanted[place].slice(0, SHORTEST);
  });
}

function names(language) {
  const list = (length, part, dateOf) => Array.from({ length }, (_, i) =>
    dateOf(i).toLocaleDateString(language, { [part]: "long" }).toLowerCase());
  return [
    ...list(12, "month", (i) => new Date(2024, i)),
    ...list(7, "weekday", (i) => new Date(2024, 0, 1 + i)),
  ];
}

function plain(word) {
  return word.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}
