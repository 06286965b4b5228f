// Show a result's findings, with the worst first.

import { h } from "../shell/dom.js";
import { fold } from "../shell/parts.js";
import { say } from "../shell/words.js";
import { blocks, notes } from "./blocks.js";

const MOST_UNFOLDED = 2;

/** Show what could change an answer. Beyond the first few, all but errors are folded away. */
export function doubts(answer) {
  return answer.doubts.map(({ title, items }) => {
    const open = items.filter(({ severity }, i) => i < MOST_UNFOLDED || severity === "error");
    const rest = items.filter((item) => !open.includes(item));
    return h("div", { class: "stack tight doubts" }, h("h3", {}, title), notes(open),
      rest.length > 0 && fold(say("{count} more", { count: rest.length }), notes(rest)));
  });
}

/** Make the tab of a report's section of findings, whose title counts the errors and warnings. */
export function findingsTab({ key, title, blocks: list }, colours) {
  const ofSeverity = (severity) => list
    .map((block) => ({ ...block, items: block.items.filter((x) => x.severity === severity) }))
    .filter((block) => block.items.length);
  const count = (severity) => ofSeverity(severity).flatMap((block) => block.items).length;
  const show = (severity) => blocks(ofSeverity(severity), { colours, heading: title });
  const serious = [["error", say("Errors")], ["warning", say("Warnings")]]
    .filter(([severity]) => count(severity) > 0);
  const make = () => {
    const rest = fold(say("For information ({count})", { count: count("info") }), show("info"));
    rest.open = !serious.length;
    return [
      serious.map(([severity, name]) => [h("h2", {}, name), show(severity)]),
      count("info") > 0 && rest,
      count(null) > 0 && show(null),
    ];
  };
  const badges = serious.map(([severity, name]) =>
    h("span", { class: `count ${severity}`, title: name }, count(severity)));
  return { key, title: [title, badges], make };
}
