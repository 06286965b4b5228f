// The first step: the network on its map, or a logged duty or a pipeline, as it runs today.

import { form } from "../forms/form.js";
import { networkMap } from "../map/map.js";
import { startToday } from "../map/today.js";
import { tiles, verdict } from "../results/blocks.js";
import { doubts } from "../results/findings.js";
import { sectionTabs, withReport, workResult } from "../results/result.js";
import { tabs } from "../results/tabs.js";
import { fill, h } from "../shell/dom.js";
import { button, card, empty, fold, heading, nextStep, notice } from "../shell/parts.js";
import { act, edit, state, watch } from "../shell/state.js";
import { say } from "../shell/words.js";
import { problemList, workBar, workButton } from "../shell/work.js";

/** Fill the screen, and simulate today again whenever the study changes. */
export function show(main) {
  const source = ["network", "log", "system"].find((table) => table in (state.study.data ?? {}));
  if (!source) {
    fill(main, heading(say("Network")), empty(say("This study has no model, log or pipeline"),
      say("Open a model, a logger file or an example, or describe one pipeline."),
      nextStep(say("Open…"), "start")));
    return;
  }
  const [title, sentence, formTitle] = wordsOf(source);
  const found = source === "log"
    && h("p", {}, say("Columns are found by their headers. Name one only if it is missed."));
  const forms = [card(formTitle, found, form([source])), stations(source)];
  const settings = fold(say("Model and stations"), h("div", { class: "columns" }, forms));
  const trouble = h("div", { class: "stack" });
  const today = [
    workBar("network"),
    watch(trouble, () => explain(trouble, settings), standing),
    withReport("network", summary),
  ];
  fill(main,
    heading(title, sentence, nextStep(say("Costs and limits"), "costs")),
    source === "network" ? [today, settings] : h("div", { class: "duty" },
      h("div", { class: "stack" }, forms), h("div", { class: "stack" }, today)),
    source === "system" && design());
}

function wordsOf(source) {
  return {
    network: [
      say("Network"),
      say("The model's stations, pressures and bill as they are today."),
      say("Model"),
    ],
    log: [
      say("Logged duty"),
      say("What the station delivers and uses, from its logger's file."),
      say("Logger file"),
    ],
    system: [
      say("Pipeline"),
      say("The pipeline and its pumps, and where they operate today."),
      say("Pipeline"),
    ],
  }[source];
}

function stations(source) {
  const ownPump = h("p", { class: "soft" }, say("Is your pump or motor not in the list?"), " ",
    h("a", { href: "#pumps" }, say("Pumps and motors")));
  const needed = source === "network" ? null : say("Name the pumps that run today.");
  return card(say("Stations"), needed && h("p", {}, needed), form(["stations"]), ownPump);
}

function standing({ study, work: { network } }) {
  return [study?.revision, network?.status, network?.stale, network?.id, study?.problems];
}

// Today is simulated with no button, so the way on is offered here when that did not succeed.
async function explain(element, settings) {
  if (!state.study) return;
  const refusal = await startToday();
  const hasEnded = ["failed", "stopped"].includes(state.work.network?.status);
  const isMended = !state.study?.problems.length;
  const again = button(say("Try again"), () => act("work/network/start"));
  if (refusal || state.work.network?.status === "failed") settings.open = true;
  if (refusal) {
    const problems = refusal.problems.length ? problemList(refusal.problems) : refusal.message;
    fill(element, notice("error", problems));
  } else {
    fill(element, hasEnded && isMended && h("div", { class: "row" }, again));
  }
}

function summary(report) {
  const { answer, map } = report;
  const period = say("These figures take one period for the whole year. A run may refine them.");
  const hasFaults = answer.tone === "none";
  // The map comes first, so the figures point to the doubts that stand below it.
  const count = answer.doubts.flatMap(({ items }) => items).length;
  const below = map && !hasFaults && count > 0 && card(null, doubts(answer));
  const toDoubts = below && button(say("Doubts about these figures: {count}", { count }),
    () => below.scrollIntoView({ block: "center" }), "doubted");
  return [
    card(null,
      hasFaults && verdict(answer, goOnButton(answer)), tiles(answer.tiles),
      map && answer.tiles.length > 0 && h("div", { class: "row" },
        toDoubts, h("small", {}, period)),
      (hasFaults || !map) && doubts(answer)),
    map && card(null, networkMap("network")),
    below,
    tabs("network", sectionTabs("network", report, { withMap: false })),
  ];
}

// The finding of a model that EPANET halts as unbalanced names this key, in any language.
function goOnButton(answer) {
  const names = ({ text }) => text.includes('unbalanced = "continue"');
  const goOn = () => edit({ path: ["network", "unbalanced"], value: "continue" });
  const isHalted = answer.doubts.some(({ items }) => items.some(names));
  return isHalted && button(say("Go on past it"), goOn);
}

function design() {
  const start = workButton("design", say("Work out the design"));
  return h("div", { class: "stack design" },
    h("div", { class: "heading" },
      h("div", {}, h("h2", {}, say("Design")),
        h("p", {}, say("The operating point, the suction and the sizes of pipes and motors."))),
      start),
    workBar("design"), workResult("design"));
}
