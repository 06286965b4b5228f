// The layout of a screen that has a short form, one kind of work, and its result.

import { form } from "../../forms/form.js";
import { live, studyData } from "../../forms/draft.js";
import { slotAt } from "../../forms/slot.js";
import { workResult } from "../../results/result.js";
import { fill, h } from "../../shell/dom.js";
import { button, heading } from "../../shell/parts.js";
import { state } from "../../shell/state.js";
import { say } from "../../shell/words.js";
import { workBar, workButton } from "../../shell/work.js";

/**
 * Fill a screen with the form of one `table` of the study, which `advice` brings in. The form is
 * folded away when a result comes, so that the result is seen.
 */
export function showWork(main, kind, { table, title, sentence, advice, action }) {
  // Settings that are left unfinished would stop every other kind of work too.
  const clear = button(say("Clear these settings"), () => slotAt([table]).set(undefined), "quiet");
  const panel = h("details", { class: "card settings", open: !state.work[kind]?.has_result },
    h("summary", {}, h("h2", {}, say("Settings"))),
    h("div", { class: "stack" }, h("p", { class: "soft" }, advice), form([table]),
      h("div", { class: "row" }, live(clear, () => { clear.hidden = !studyData()[table]; }))));
  const start = h("fieldset", { class: "action" }, workButton(kind, action));
  const allowStart = () => { start.disabled = !studyData()[table]; };
  fill(main,
    heading(title, sentence, live(start, allowStart)), workBar(kind), panel, workResult(kind));
  let result = state.work[kind]?.id;
  return ({ work: { [kind]: work } }) => {
    allowStart();
    if (!work?.has_result || work.id === result) return;
    result = work.id;
    if (!panel.contains(document.activeElement)) panel.open = false;
  };
}
