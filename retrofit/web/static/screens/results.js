// The last step: run the scenarios against today, and show which one pays.

import { workResult } from "../results/result.js";
import { fill, h } from "../shell/dom.js";
import { empty, heading, nextStep } from "../shell/parts.js";
import { watch } from "../shell/state.js";
import { say } from "../shell/words.js";
import { workBar, workButton } from "../shell/work.js";

/** Fill the screen. */
export function show(main) {
  const hint = h("div", { class: "stack" });
  const standing = ({ study, work: { run } }) =>
    (run?.has_result || run?.status === "running" ? null : study?.data?.scenarios?.length ?? 0);
  fill(main,
    heading(say("Results"), say("Each scenario is set against the system as it runs today."),
      workButton("run", say("Run the study"))),
    workBar("run"),
    watch(hint, (state) => fill(hint, beforeAnyRun(standing(state))), standing),
    workResult("run"));
}

function beforeAnyRun(scenarios) {
  if (scenarios === null) return null;
  if (scenarios) {
    return empty(say("Ready to run"),
      say("Run the study to see which scenario pays, and whether it still delivers."));
  }
  return empty(say("There are no scenarios yet"),
    say("A run now gives today's energy and bill alone. Add a scenario to compare it with."),
    nextStep(say("Find savings"), "savings", ""), nextStep(say("Scenarios"), "scenarios", ""));
}
