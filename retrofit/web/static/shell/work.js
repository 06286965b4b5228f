// Start and stop a kind of work, and show its progress, its failure, or that its result is stale.

import { adviceOf } from "../forms/advice.js";
import {
  focusSought, isInStudy, placeInFile, placeText, problemText, seek,
} from "../forms/problems.js";
import { fill, h } from "./dom.js";
import { button, notice } from "./parts.js";
import { act, state, watch } from "./state.js";
import { addressOf } from "./steps.js";
import { say, translate } from "./words.js";

/**
 * Make the button that starts a kind of work. It is the screen's primary button until there is a
 * result that is up to date. `options` returns what the work is given, such as its time limit.
 */
export function workButton(kind, label, options = () => ({})) {
  const start = button(label, () => act(`work/${kind}/start`, options()));
  return watch(start, ({ work: { [kind]: work } }) => {
    start.disabled = work?.status === "running";
    start.classList.toggle("primary", !work?.has_result || work.stale);
  });
}

/** Make the bar that shows how a kind of work stands. It is empty while all is well. */
export function workBar(kind) {
  const bar = h("div", { class: "stack work" });
  const draw = ({ work: { [kind]: work } }) => {
    if (work?.status === "running") return fill(bar, progress(kind));
    const stale = say("The study has changed since this result. Run it again to see the effect.");
    return fill(bar,
      work?.status === "failed" && failure(work),
      work?.status === "stopped" && notice("info", say("The work was stopped before its end.")),
      work?.has_result && work.stale && notice("warning", stale));
  };
  const standing = ({ work: { [kind]: work } }) => [work?.status, work?.stale, work?.error];
  return watch(bar, draw, standing);
}

/**
 * List problems, each with a link to where it can be mended. A problem in the study is placed by
 * the forms' labels, or by its line if `byLine` is set.
 */
export function problemList(problems, { byLine = false } = {}) {
  const item = (problem) => {
    const { path, message } = problem;
    const where = isInStudy(problem) && !byLine ? placeText(path) : placeInFile(problem);
    const text = byLine ? message : problemText({ path: path ?? [], message });
    const onclick = ({ target }) => {
      seek(path);
      if (target.hash === location.hash) focusSought();
    };
    const place = path ? h("a", { href: addressOf(path), onclick }, where) : where;
    return h("li", {}, place, where && ": ", text);
  };
  return h("ul", { class: "problems" }, problems.map(item));
}

function failure(work) {
  const details = work.problems?.length ? problemList(work.problems)
    : h("p", {}, adviceOf(translate(work.error)));
  // Fields that are still to be filled in are the usual start of a study, and no failure.
  const isUnfinished = work.problems?.length > 0 && work.problems.every(isInStudy);
  const title = isUnfinished
    ? say("This is needed first:") : say("The work could not be finished.");
  return notice(isUnfinished ? "warning" : "error", [h("strong", {}, title), details]);
}

function progress(kind) {
  const step = h("span", {});
  const meter = h("progress", { max: 1, "aria-label": say("Progress") });
  const stop = button(say("Stop"), () => act(`work/${kind}/stop`));
  const panel = h("div", { class: "notice info progress" }, h("div", {}, step, meter), stop);
  return watch(panel, ({ work: { [kind]: work } }) => {
    step.textContent = work?.step ? translate(work.step) : say("Starting…");
    if (work?.share > 0) meter.value = work.share;
  });
}
