// Translate between the dotted keys of a sweep and paths in the study.

import { definition } from "./schema.js";

const PART = /\s*(?:"([^"]*)"|'([^']*)'|([^."'[\]]+?))\s*(?:\[(\d+)\]\s*)?(?:\.|$)/gy;

/** Split a dotted key into its names, and the places in its lists, which count from 0. */
export function splitKey(key) {
  return [...key.matchAll(PART)].flatMap(([, double, single, bare, place]) =>
    [double ?? single ?? bare, ...(place ? [place - 1] : [])]);
}

/** Join names and places into a dotted key. */
export function joinKey(parts) {
  const quoted = (name) => name.includes('"') ? `'${name}'` : `"${name}"`;
  return parts.map((part) => {
    if (typeof part === "number") return `[${part + 1}]`;
    return `.${/^[\w-]+$/.test(part) ? part : quoted(part)}`;
  }).join("").slice(1);
}

/** Return the path in the study of a key's parts, for a sweep of the scenario at `index`. */
export function studyPath([first, ...rest], index) {
  if (first === "study") return rest;
  if (first === "scenario") return ["scenarios", index, ...rest];
  const isStudys = !(first in definition("Scenario").properties) || first === "system"
    || (["tariff", "network"].includes(first) && rest.length > 0);
  return isStudys ? [first, ...rest] : ["scenarios", index, first, ...rest];
}

/** Return the dotted key that varies a path of the study. */
export function keyOf(path) {
  const ofScenario = path[0] === "scenarios";
  const parts = ofScenario ? path.slice(2) : path;
  const isClear = String(studyPath(parts, path[1])) === String(path) && parts[0] !== "meters";
  return joinKey(isClear ? parts : [ofScenario ? "scenario" : "study", ...parts]);
}
