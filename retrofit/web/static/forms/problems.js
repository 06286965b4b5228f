// Put each of the study's problems beside the innermost field that it lies in.

import { fill, h } from "../shell/dom.js";
import { state } from "../shell/state.js";
import { say } from "../shell/words.js";
import { adviceOf } from "./advice.js";
import { isUnchecked, live } from "./draft.js";
import { slotAt } from "./slot.js";

// The table of each problem of failed work, as it was when the work failed.
const failures = new Map();
let sought = null;

/** List the problems at or below a path, with those that work has found. */
export function problemsWithin(path) {
  if (Object.values(state.work).some((work) => work.status === "running")) failures.clear();
  const failed = Object.values(state.work).filter((work) => work.status === "failed");
  const all = [...(state.study?.problems ?? []), ...failed.flatMap(stillStanding)];
  const within = all.filter((problem) => problem.path && startsWith(problem.path, path));
  return [...new Map(within.map((x) => [JSON.stringify([x.path, x.message]), x])).values()];
}

// A failure's problem leaves the form once its table is edited, since it may be mended by then.
function stillStanding(work) {
  return (work.problems ?? []).filter(({ path, message }) => {
    const table = JSON.stringify(state.study?.data?.[path?.[0]]);
    const key = JSON.stringify([state.study?.file, path, message]);
    if (!failures.has(key)) failures.set(key, table);
    return failures.get(key) === table;
  });
}

function startsWith(path, start) {
  return start.every((key, i) => path[i] === key);
}

/**
 * Make the box for the problems of a slot. It must be the last child of the element that edits the
 * slot, and shows those for which that element has no box further in.
 */
export function problemBox(slot, id, isOwn = () => true) {
  const box = h("div", { class: "problem", id, role: "status" });
  box.slotOf = slot;
  return live(box, () => {
    if (!box.parentElement || isUnchecked()) return;
    const inner = [...box.parentElement.querySelectorAll(".problem")].filter((x) => x !== box);
    const problems = problemsWithin(slot.path).filter((problem) => isOwn(problem)
      && !inner.some((other) => startsWith(problem.path, other.slotOf.path)));
    const controls = [...box.parentElement.querySelectorAll("input, select")].filter((control) =>
      control.slotOf && control.closest(".field, .form") === box.parentElement);
    const lines = problems.map((problem) => describe(problem, slot, controls));
    for (const control of controls) {
      const isFaulty = lines.some((line) => line.controls.includes(control) && !line.isNeeded);
      control.ariaInvalid = isFaulty ? "true" : null;
      control.setAttribute("aria-describedby", `${id} ${id.replace("problem", "help")}`);
    }
    const texts = lines.map((line) => h("p", { class: line.isNeeded && "needed" }, line.text));
    if (box.textContent !== texts.map((text) => text.textContent).join("")) fill(box, texts);
    box.paths = problems.map((problem) => String(problem.path));
    if (lines.length) revealFolds(box);
  });
}

/** Say which problem the reader has gone to mend, for `focusSought`. */
export function seek(path) {
  sought = String(path);
}

/** Move to the field of the problem that was sought. Return whether it is on the screen. */
export function focusSought() {
  const box = [...document.querySelectorAll(".problem")].find((x) => x.paths?.includes(sought));
  sought = null;
  const control = box?.parentElement.querySelector("[aria-invalid], [aria-describedby]");
  control?.focus({ preventScroll: true });
  box?.scrollIntoView({ block: "center" });
  return Boolean(control);
}

/** Write a problem's message, as texts and links, for someone who sees the forms. */
export function problemText({ path, message }) {
  return isEmpty(path) ? say("Fill this in.") : adviceOf(message, slotAt(path));
}

/** Name the file, line and key of a problem. */
export function placeInFile({ file, line, key }) {
  return [file, line && say("line {line}", { line }), key].filter(Boolean).join(", ");
}

/** Tell whether a problem lies in a field of the study, and not in a file that the study names. */
export function isInStudy({ path, file }) {
  return Boolean(path?.length) && (!file || state.study?.file.endsWith(file));
}

function isEmpty(path) {
  const slot = slotAt(path);
  const isRequired = slot.parent?.form.required?.includes(path.at(-1));
  return slot.get() === "" || (slot.get() === undefined && isRequired);
}

function describe(problem, slot, allControls) {
  const { path } = problem;
  const controls = allControls.filter((control) => startsWith(control.slotOf.path, path));
  const isNeeded = isEmpty(path);
  const text = controls.map((control) => control.doubt?.()).find(Boolean) ?? problemText(problem);
  const place = isInStudy(problem) ? placeText(path, slot.path.length) : placeInFile(problem);
  return { controls, isNeeded, text: [place && `${place}: `, text] };
}

/** Name a path by its labels, leaving out the first `skipped` of them. */
export function placeText(path, skipped = 0) {
  return path.map((key, i) => {
    const part = slotAt(path.slice(0, i + 1));
    if (typeof key === "number") {
      return part.get()?.name || say("Row {number}", { number: key + 1 });
    }
    return part.parent.form.properties ? part.label : key;
  }).slice(skipped).join(" › ");
}

function revealFolds(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement?.closest("details")) {
    fold.open = true;
  }
}
