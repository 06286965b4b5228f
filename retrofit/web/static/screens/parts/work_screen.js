// The layout of a screen that has a short form, one kind of work, and its result.

import { form } from "../../forms/form.js";
import { live, studyData } from "../../forms/draft.js";
import { workResult } from "../../results/result.js";
import { fill, h } from "../../shell/dom.js";
import { heading } from "../../shell/parts.js";
import { state } from "../../shell/state.js";
import { say } from "../../shell/words.js";
import { workBar, workButton } from "../../shell/work.js";

/**
 * Fill a screen with the form of one `table` of the study, which `advice` brings in. The form is
 * folded away when a result comes, so that the result is seen.
 */
export function showWork(main, kind, { table, title, sentence, advice, action }) {
  const panel = h("details", { class: "card settings", open: !state.work[kind]?.has_result },
    h("summary", {}, h("h2", {}, say("Settings"))),
    h("div", { class: "stack" }, h("p", { class: "soft" }, advice), form([table])));
  const start = h("fieldset", { class: "action" }, workButton(kind, action));
  const allowStart = () => { start.disabled = !studyData()[table]; };
  fill(main,
    heading(title, sentence, live(start, allowStart)), workBar(kind), panel, workResult(kind));
  let result = state.work[kind]?.id;
  return ({ work: { [kind]: work } }) => {
    allowStart();
    if (work?.status !== "done" || work.id === result) return;
    result = work.id;
    if (!panel.contains(document.activeElement)) panel.open = false;
  };
}
