// The screen that tries every combination of some values.

import { form } from "../forms/form.js";
import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "sweep", {
    title: say("Sweep"),
    sentence: say("Try every combination of some values in one scenario, and rank them."),
    action: say("Run the sweep"),
    settings: form(["sweep"]),
  });
}
