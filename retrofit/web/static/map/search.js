// Find a station, node or link of the map by its ID.

import { fill, h } from "../shell/dom.js";
import { button } from "../shell/parts.js";
import { say } from "../shell/words.js";
import { isOfKind, things } from "./layout.js";

const MOST_MATCHES = 8;

/** Name a kind of thing on the map. */
export function kindName(kind) {
  return {
    station: say("Station"),
    junction: say("Junction"),
    tank: say("Tank"),
    reservoir: say("Reservoir"),
    pipe: say("Pipe"),
    pump: say("Pump"),
    valve: say("Valve"),
  }[kind];
}

/** Make the search field. It looks among the things of a `kind` in `layoutOf()`. */
export function searchField(layoutOf, kind, onFound) {
  const label = say("Find an ID");
  const field = h("input", { type: "search", placeholder: label, "aria-label": label });
  const list = h("div", { class: "matches" });
  const choose = (thing) => {
    fill(list);
    field.value = thing.id;
    field.focus();
    onFound(thing);
  };
  field.addEventListener("input", () => {
    const typed = field.value.trim();
    if (!typed) return fill(list);
    const found = matches(layoutOf(), kind, typed).map((thing) =>
      button([h("small", {}, kindName(thing.kind)), thing.id], () => choose(thing), "quiet"));
    fill(list, found.length ? found : h("small", { role: "status" }, say("Nothing has that ID.")));
  });
  const onkeydown = (event) => {
    const stops = [field, ...list.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.indexOf(event.target) + step]?.focus();
    else if (event.key === "Enter" && event.target === field) stops[1]?.click();
    else return;
    event.preventDefault();
  };
  return h("div", { class: "search", role: "search", onkeydown }, field, list);
}

// The shortest come first, so that an ID which is typed in full is at the top.
function matches(layout, kind, typed) {
  const wanted = typed.toLowerCase();
  return things(layout)
    .filter((thing) => isOfKind(thing, kind) && thing.id.toLowerCase().includes(wanted))
    .sort((a, b) => (b.id === typed) - (a.id === typed) || a.id.length - b.id.length)
    .slice(0, MOST_MATCHES);
}
