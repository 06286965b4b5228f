// Show the result of any kind of work: the verdict and its figures, then the report's sections.

import { adviceOf } from "../forms/advice.js";
import { networkMap } from "../map/map.js";
import { fill, h } from "../shell/dom.js";
import { button, notice, tell } from "../shell/parts.js";
import { act, state, view, watch } from "../shell/state.js";
import { say } from "../shell/words.js";
import { blocks, tiles, verdict } from "./blocks.js";
import { allFiles, mainFiles } from "./files.js";
import { doubts, findingsTab } from "./findings.js";
import { tabs } from "./tabs.js";

const BACKGROUND = ["assumptions", "methods", "inputs"];

/** Make the element that shows a kind of work's latest result. It is empty until there is one. */
export function workResult(kind) {
  return withReport(kind, (report) => [
    answerCard(kind, report, adoptButton(kind, report)),
    tabs(kind, sectionTabs(kind, report)),
  ]);
}

/** Make an element whose contents are `make(report)`, for each new result of a kind of work. */
export function withReport(kind, make) {
  const element = h("div", { class: "stack result" });
  const resultOf = ({ work }) => (work[kind]?.has_result ? work[kind].id : null);
  const draw = async () => {
    const id = resultOf(state);
    if (id === null) return fill(element);
    try {
      const report = await view(kind, "report");
      if (id === resultOf(state)) fill(element, make(report));
    } catch (error) {
      fill(element, notice("error", say("This result cannot be shown. Run it again.")));
      throw error;
    }
  };
  return watch(element, draw, resultOf);
}

/** Make the card of a report's first screen, with these buttons beside the verdict. */
export function answerCard(kind, { answer, terms, sections, colours }, ...buttons) {
  const isRanked = sections.some(({ key }) => key === "comparison");
  const files = mainFiles(state.work[kind].files ?? []);
  // The report is the last step of all, once the run is up to date.
  if (kind === "run" && files[0]) {
    watch(files[0], ({ work }) => files[0].classList.toggle("primary", !work.run?.stale));
  }
  return h("section", { class: "card answer" },
    verdict(answer, buttons),
    answer.about ? h("h3", {}, answer.about) : null,
    tiles(answer.tiles),
    !isRanked && blocks(answer.leaders, { colours }),
    doubts(answer),
    h("small", {}, adviceOf([answer.closing, answer.unchecked].filter(Boolean).join(" "))),
    h("footer", {}, h("small", {}, terms), files));
}

/** List the tabs of a report's sections, and one of the work's files. */
export function sectionTabs(kind, { sections, colours, map }, { withMap = true } = {}) {
  const contents = ({ key, title, blocks: list }) => [
    key === "map" && map && withMap && networkMap(kind),
    blocks(list, { colours, heading: title }),
  ];
  const tabOf = (section) => (section.key === "findings"
    ? findingsTab(section, colours)
    : { ...section, make: () => contents(section) });
  const background = sections.filter(({ key }) => BACKGROUND.includes(key));
  const files = state.work[kind].files ?? [];
  return [
    ...sections.filter((section) => !background.includes(section)).map(tabOf),
    background.length > 0 && {
      key: "background",
      title: background.length > 1 ? say("Assumptions") : background[0].title,
      make: () => background.map((section) => [h("h2", {}, section.title), contents(section)]),
    },
    files.length > 0 && { key: "files", title: say("Files"), make: () => allFiles(files) },
  ].filter(Boolean);
}

/** Copy a scenario of a work's result into the study. */
export async function adopt(kind, body) {
  await act(`work/${kind}/adopt`, body);
  if (kind === "calibrate") {
    location.hash = "network";
    tell(say("{file} is now open. The study that it came from is unchanged.", state.study), "good");
    return;
  }
  const last = state.study.data.scenarios.length - 1;
  const link = h("a", { href: `#scenarios/${last}` }, say("See the scenarios"));
  tell([say("The scenario is now in the study."), " ", link], "good");
}

function adoptButton(kind, { adopt: body, answer }) {
  const label = {
    sweep: say("Add the best row as a scenario"),
    optimise: say("Add the answer as a scenario"),
    calibrate: say("Open the calibrated study"),
  }[kind];
  if (!body || !label) return null;
  const take = button(label, () => adopt(kind, body));
  return watch(take, ({ work }) => {
    const isStale = Boolean(work[kind]?.stale);
    take.classList.toggle("primary", answer.tone !== "none" && !isStale);
    // A calibrated study is a copy, which would lack the edits made since.
    take.disabled = kind === "calibrate" && isStale;
  });
}
