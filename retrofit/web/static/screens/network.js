// The first step: the network on its map, or a logged duty or a pipeline, as it runs today.

import { form } from "../forms/form.js";
import { networkMap } from "../map/map.js";
import { startToday } from "../map/today.js";
import { blocks, tiles, verdict } from "../results/blocks.js";
import { sectionTabs, withReport, workResult } from "../results/result.js";
import { tabs } from "../results/tabs.js";
import { fill, h } from "../shell/dom.js";
import { button, card, empty, fold, heading, nextStep, notice } from "../shell/parts.js";
import { act, state, watch } from "../shell/state.js";
import { say } from "../shell/words.js";
import { problemList, workBar, workButton } from "../shell/work.js";

/** Fill the screen, and simulate today again whenever the study changes. */
export function show(main) {
  const source = ["network", "log", "system"].find((table) => table in (state.study.data ?? {}));
  if (!source) {
    fill(main, heading(say("Network")), empty(say("This study has no model, log or pipeline"),
      say("Open a model, a logger file or an example, or describe one pipeline."),
      nextStep(say("Open…"), "start")));
    return null;
  }
  const [title, sentence] = {
    network: [say("Network"), say("The model's stations, pressures and bill as they are today.")],
    log: [say("Logged duty"), say("What the station delivers and uses, from its logger's file.")],
    system: [say("Pipeline"), say("The pipeline and its pumps, and where they operate today.")],
  }[source];
  const trouble = h("div", { class: "stack" });
  const isNetwork = source === "network";
  const settings = settingsOf(source);
  const today = withReport("network", isNetwork ? networkToday : dutyToday);
  fill(main,
    heading(title, sentence, nextStep(say("Costs and limits"), "costs")),
    workBar("network"),
    watch(trouble, () => explain(trouble, settings), standing),
    isNetwork ? [today, settings] : [settings, today],
    source === "system" && design());
  return null;
}

function standing({ study, work: { network } }) {
  return [study?.revision, network?.status, network?.stale, network?.id];
}

// Today is simulated with no button, so the way on is offered here when that did not succeed.
async function explain(element, settings) {
  if (!state.study) return;
  const refusal = await startToday();
  const hasEnded = ["failed", "stopped"].includes(state.work.network?.status);
  const again = button(say("Try again"), () => act("work/network/start"));
  if (refusal || state.work.network?.status === "failed") settings.open = true;
  if (refusal) {
    const problems = refusal.problems.length ? problemList(refusal.problems) : refusal.message;
    fill(element, notice("error", problems));
  } else {
    fill(element, hasEnded && h("div", { class: "row" }, again));
  }
}

function settingsOf(source) {
  const title = { network: say("Model"), log: say("Logger file"), system: say("Pipeline") }[source];
  const forms = h("div", { class: "columns" },
    card(title, form([source])), card(say("Stations"), form(["stations"])));
  return source === "network" ? fold(say("Model and stations"), forms) : forms;
}

function networkToday(report) {
  const { answer, colours } = report;
  const period = say("These figures take one period for the whole year. A run may refine them.");
  return [
    answer.tone === "none" && card(null, verdict(answer), blocks(answer.doubts, { colours })),
    answer.tiles.length > 0 && card(null, tiles(answer.tiles), h("small", {}, period)),
    report.map && card(null, networkMap("network")),
    answer.tone !== "none" && answer.doubts.length > 0
      && card(null, blocks(answer.doubts, { colours })),
    tabs("network", sectionTabs("network", report, { withMap: false })),
  ];
}

function dutyToday(report) {
  const { answer, colours } = report;
  return [
    card(null, verdict(answer), tiles(answer.tiles), blocks(answer.doubts, { colours })),
    tabs("network", sectionTabs("network", report)),
  ];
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
