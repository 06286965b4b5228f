// The screen for every table of the study, and for its text.

import { live, redraw, studyData } from "../forms/draft.js";
import { form } from "../forms/form.js";
import { problemsWithin } from "../forms/problems.js";
import { STUDY } from "../forms/schema.js";
import { slotAt } from "../forms/slot.js";
import { helpText } from "../forms/wording.js";
import { sideList } from "./parts/side_list.js";
import { fill, h } from "../shell/dom.js";
import { button, card, heading, notice } from "../shell/parts.js";
import { act, state, watch } from "../shell/state.js";
import { screenOf } from "../shell/steps.js";
import { say } from "../shell/words.js";
import { problemList } from "../shell/work.js";

const GENERAL = ["name", "format"];
const TABLES = Object.keys(STUDY.properties).filter((x) => ![...GENERAL, "scenarios"].includes(x));

export function show(main, wanted) {
  const current = state.study.data ? wanted ?? firstFaulty() ?? "general" : "text";
  const entry = (key, label) => ({
    label,
    address: `study/${key}`,
    isCurrent: key === current,
    isFaulty: problemsWithin([key]).length > 0,
    isUnused: TABLES.includes(key) && studyData()[key] === undefined,
  });
  const inUseFirst = TABLES.toSorted((a, b) => (b in studyData()) - (a in studyData()));
  const entries = () => [
    entry("general", say("General")),
    entry("text", say("The study as text")),
    ...(state.study.data ? inUseFirst.map((key) => entry(key, slotAt([key]).label)) : []),
  ];
  const editor = (current === "text" && text()) || (TABLES.includes(current) && table(current));
  fill(main,
    heading(say("All settings"), say("Every part of the study, with those in use first.")),
    h("div", { class: "beside" }, sideList(say("All settings"), entries), editor || general()));
  main.querySelector(".side-list [aria-current]")?.scrollIntoView({ block: "nearest" });
  return () => redraw(main);
}

function firstFaulty() {
  const problem = state.study.problems.find((x) => screenOf(x) === "study");
  return problem && (problem.path?.[0] ?? "text");
}

function general() {
  return card(say("General"), form([], { first: ["name"], omit: [...TABLES, "scenarios"] }));
}

function table(key) {
  const slot = slotAt([key]);
  const clear = button(say("Remove all of this"), () => slot.set(undefined), "quiet");
  live(clear, () => { clear.hidden = slot.get() === undefined; });
  return card(null,
    h("div", { class: "title" }, h("h2", {}, slot.label), clear),
    h("p", { class: "soft" }, helpText(slot)),
    form([key]));
}

function text() {
  const title = say("The study as text");
  const box = h("textarea", { id: "text", spellcheck: "false", "aria-label": title });
  const problems = h("div", {});
  let isTyping = false;
  let sent = null; // while the server has yet to answer
  let revision; // of the text that is being changed, so that a later one is not written over
  const apply = async () => {
    if (!isTyping || box.value === sent) return;
    const typed = sent = box.value;
    const lineEnd = state.study.text.includes("\r\n") ? "\r\n" : "\n";
    try {
      await act("text", { revision, text: typed.replaceAll("\n", lineEnd) });
      isTyping = box.value !== typed;
    } finally {
      sent = null;
      revision = state.study.revision;
    }
  };
  box.addEventListener("input", () => { isTyping = true; });
  box.addEventListener("change", apply);
  const element = card(title, problems, box,
    h("div", { class: "row" }, button(say("Apply"), apply),
      h("small", {}, say("This is the file that the retrofit command runs."))));
  return watch(element, ({ study }) => {
    const found = study?.problems ?? [];
    fill(problems, found.length > 0 && notice("error", problemList(found, { byLine: true })));
    if (isTyping || !study) return;
    revision = study.revision;
    box.value = study.text;
  }, ({ study }) => [study?.revision, study?.problems]);
}
