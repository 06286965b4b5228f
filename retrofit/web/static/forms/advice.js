// Put the advice of an error or a finding, which is written for the study's file and the command
// line, into the labels of the forms, with links to their screens.

import { h } from "../shell/dom.js";
import { addressOf, commandScreen } from "../shell/steps.js";
import { translate } from "../shell/words.js";
import { STUDY, alternatives, titleOf } from "./schema.js";
import { slotAt } from "./slot.js";
import { keywordText } from "./wording.js";

// An aside about a flag, or an example of one up to the end of its sentence.
const FLAG_ASIDE = / \([^()]*--[a-z][^()]*\)|, (?:as in|como em) --[a-z].*?(?=\.(?: |$))/g;
const INLINE_TABLE = /\{ ([^{}=]+ = [^{}]+) \}/g;
const FLAGS = {
  price: "tariff.energy",
  leakage: "leakage.share",
  duration: "network.duration",
  station: "screen.stations",
  "time-limit": "screen.time_limit",
  "service-pressure": "limits.service_pressure",
};
const TABLE = /(?<![^\s(])\[\[?(?<table>[a-z_]+(?:\.[^\]\s]+)?)\]\]?/;
const COMMAND = /`retrofit (?<command>[a-z]+)`/;
const FLAG = /(?<!\S)--(?<flag>[a-z-]+)/;
const QUOTED_KEY = /`(?<quoted>[a-z_][a-z_.]*)`/;
const SET_KEY = /(?<![^\s(`])`?(?<key>[a-z_][a-z_.]+) = (?:(?<word>true|false)\b`?)?/;
const TERM = new RegExp([TABLE, COMMAND, FLAG, QUOTED_KEY, SET_KEY].map((x) => x.source).join("|"));

/** Return a message as texts and links. A key is looked for first in the slot that it is `near`. */
export function adviceOf(message, near = null) {
  const table = TABLE.exec(message)?.groups.table.split(".");
  const homes = [near, table && slotAt(table)];
  const parts = [];
  let rest = message.replace(FLAG_ASIDE, "").replace(INLINE_TABLE, "($1)");
  for (let found; (found = TERM.exec(rest));) {
    parts.push(rest.slice(0, found.index), inFormWords(found.groups, homes) ?? found[0]);
    rest = rest.slice(found.index + found[0].length);
  }
  return [...parts, rest];
}

function inFormWords({ table, command, flag, quoted, key, word }, homes) {
  if (command) {
    const screen = commandScreen(command);
    return screen && h("a", { href: `#${screen.name}` }, screen.label);
  }
  if (table || flag) return linkTo((table ?? FLAGS[flag])?.split("."));
  const label = labelOf(quoted ?? key, homes);
  return label && (quoted ? label : `${label}: ${word ? keywordText(word === "true") : ""}`);
}

function linkTo(path) {
  if (!path || !Object.hasOwn(STUDY.properties, path[0])) return null;
  const labels = path.map((key, i) => titleWithin(slotAt(path.slice(0, i)), key) ?? key);
  return h("a", { href: addressOf(path) }, labels.join(" › "));
}

// A dotted key is a field within a field, and each is named by the nearest table that has it.
function labelOf(dotted, homes) {
  const labels = dotted.split(".").map((key) => {
    const nearest = homes.flatMap(lineage).map((slot) => titleWithin(slot, key)).find(Boolean);
    return nearest ?? translate(titleOf(key));
  });
  return labels.some(Boolean)
    ? `“${dotted.split(".").map((key, i) => labels[i] ?? key).join(" › ")}”` : null;
}

function lineage(slot) {
  return slot?.parent ? [slot, ...lineage(slot.parent)] : [];
}

function titleWithin(slot, key) {
  const table = alternatives(slot.form).structures.find((x) => x.properties?.[key]?.title);
  return table && translate(table.properties[key].title);
}
