// The third step: screen the stations, and turn the measures that save money into scenarios.

import { networkMap } from "../map/map.js";
import { blocks, table } from "../results/blocks.js";
import { adopt, answerCard, sectionTabs, withReport } from "../results/result.js";
import { tabs } from "../results/tabs.js";
import { fill, h } from "../shell/dom.js";
import { button, dialog, empty, heading, nextStep } from "../shell/parts.js";
import { state, watch } from "../shell/state.js";
import { say } from "../shell/words.js";
import { workBar, workButton } from "../shell/work.js";

/** Fill the screen. */
export function show(main) {
  const title = say("Find savings");
  if (!state.study.data?.network) {
    fill(main, heading(title), empty(say("Screening needs a network model"),
      say("For a logged duty or one pipeline, describe each upgrade as a scenario."),
      nextStep(say("Scenarios"), "scenarios")));
    return;
  }
  const [next, hint] = [h("div", { class: "row" }), h("div", { class: "stack" })];
  const isDone = ({ study, work: { screen } }) =>
    Boolean(screen?.has_result && !screen.stale && study?.data?.scenarios?.length);
  const isNew = ({ work: { screen } }) => !screen?.has_result && screen?.status !== "running";
  const drawNext = () =>
    fill(next, nextStep(say("Scenarios"), "scenarios", isDone(state) ? "primary" : ""));
  const drawHint = () => fill(hint, isNew(state) && empty(say("Which stations are worth a look?"),
    say("Screening sizes and simulates the usual measures at each station. It can take minutes.")));
  fill(main,
    heading(title, say("What each station costs, and which measures would save money there."),
      workButton("screen", say("Screen the stations")), watch(next, drawNext, isDone)),
    workBar("screen"),
    watch(hint, drawHint, isNew),
    withReport("screen", screening));
}

function screening(report) {
  const isOfStation = ({ key }) => key.startsWith("station-");
  const sections = report.sections.filter((section) => !isOfStation(section));
  const own = {
    measures: ([measures]) => table(measures, {
      action: (row) => addButton(measures.scenarios[row], say("Add as scenario")),
    }),
    stations: ([stations]) => [
      table(stations, { action: (row) => stationButton(report, row) }),
      networkMap("screen"),
    ],
  };
  const parts = sectionTabs("screen", { ...report, sections }).map((tab) =>
    (own[tab.key] ? { ...tab, make: () => own[tab.key](tab.blocks) } : tab));
  parts.sort((a, b) => (b.key === "measures") - (a.key === "measures"));
  const best = report.adopt ? addButton(report.adopt.scenario, say("Add the best as a scenario"))
    : nextStep(say("Try an upgrade of your own"), "scenarios");
  const isFirst = ({ study, work }) => !study?.data?.scenarios?.length && !work.screen?.stale;
  watch(best, (now) => best.classList.toggle("primary", isFirst(now)), isFirst);
  return [answerCard("screen", report, best), tabs("screen", parts)];
}

function addButton(scenario, label) {
  const add = button(label, () => adopt("screen", { scenario }));
  const isAdded = ({ study }) =>
    Boolean(study?.data?.scenarios?.some?.(({ name }) => name === scenario));
  return watch(add, (now) => {
    add.disabled = isAdded(now);
    add.textContent = add.disabled ? `✓ ${say("Added")}` : label;
  }, isAdded);
}

function stationButton({ sections }, row) {
  const section = sections.find(({ key }) => key === `station-${row + 1}`);
  const open = () => dialog(section.title, () => blocks(section.blocks), { wide: true });
  return section && button(say("Details"), open);
}
