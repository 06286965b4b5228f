// The layout of a screen that has a short form, one kind of work, and its result.

import { workResult } from "../../results/result.js";
import { fill, h } from "../../shell/dom.js";
import { heading } from "../../shell/parts.js";
import { state } from "../../shell/state.js";
import { say } from "../../shell/words.js";
import { workBar, workButton } from "../../shell/work.js";

/** Fill a screen. Its `settings` are folded away when a result comes, so that it is seen. */
export function showWork(main, kind, { title, sentence, action, settings }) {
  const panel = h("details", { class: "card settings", open: !state.work[kind]?.has_result },
    h("summary", {}, h("h2", {}, say("Settings"))), h("div", { class: "stack" }, settings));
  fill(main,
    heading(title, sentence, workButton(kind, action)), workBar(kind), panel, workResult(kind));
  let result = state.work[kind]?.id;
  return ({ work: { [kind]: work } }) => {
    const isInUse = panel.contains(document.activeElement);
    if (work?.status === "done" && work.id !== result && !isInUse) panel.open = false;
    if (work?.status === "done") result = work.id;
  };
}
