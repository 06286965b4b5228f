// Show one of several parts at a time, under a row of tabs that the arrow keys move along.

import { fill, h } from "../shell/dom.js";

const chosen = new Map();

/**
 * Make tabs for parts of {key, title, make}, where `make()` gives the contents. The choice is kept
 * under `name`, so that it lasts when the result, the units or the language change.
 */
export function tabs(name, parts) {
  const panel = h("div", { role: "tabpanel", class: "stack" });
  const open = (place) => {
    buttons.forEach((tab, i) => {
      tab.setAttribute("aria-selected", String(i === place));
      tab.tabIndex = i === place ? 0 : -1;
    });
    panel.setAttribute("aria-labelledby", buttons[place].id);
    fill(panel, parts[place].make());
  };
  const choose = (place) => {
    chosen.set(name, parts[place].key);
    open(place);
    buttons[place].focus();
  };
  const onKey = (event, place) => {
    const next = { ArrowRight: place + 1, ArrowLeft: place - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    choose((next + parts.length) % parts.length);
  };
  const buttons = parts.map(({ key, title }, place) => h("button", {
    type: "button",
    role: "tab",
    id: `tab-${name}-${key}`,
    onclick: () => choose(place),
    onkeydown: (event) => onKey(event, place),
  }, title));
  open(Math.max(parts.findIndex(({ key }) => key === chosen.get(name)), 0));
  return h("section", { class: "card tabs" }, h("div", { role: "tablist" }, buttons), panel);
}
