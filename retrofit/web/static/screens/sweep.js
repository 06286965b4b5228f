// The screen that tries every combination of some values.

import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "sweep", {
    table: "sweep",
    title: say("Sweep"),
    sentence: say("Try every combination of some values in one scenario, and rank them."),
    advice: say("Choose a scenario, then add each thing to vary, as a range or a list."),
    action: say("Run the sweep"),
  });
}
