// The list at the side of a screen that shows one part at a time.

import { live } from "../../forms/draft.js";
import { fill, h } from "../../shell/dom.js";
import { say } from "../../shell/words.js";

/** Make the list of `entries()`, each {label, note, address, isCurrent, isFaulty, isUnused}. */
export function sideList(label, entries) {
  const nav = h("nav", { class: "side-list", "aria-label": label });
  const fault = { class: "mark error", role: "img", title: say("Something here needs mending") };
  const link = (entry) => h("a", {
    href: `#${entry.address}`,
    class: entry.isUnused ? "unused" : null,
    "aria-current": entry.isCurrent && "true",
  }, h("span", {}, entry.label, entry.note && h("small", {}, entry.note)),
  entry.isFaulty && h("span", fault, "!"));
  let drawn;
  return live(nav, () => {
    const now = JSON.stringify(entries());
    if (now !== drawn) fill(nav, entries().map(link));
    drawn = now;
  });
}
