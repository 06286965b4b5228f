// The screen that searches for the best operation or equipment.

import { form } from "../forms/form.js";
import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "optimise", {
    title: say("Optimise"),
    sentence: say("Choose what Retrofit may change. It searches for the best that still serves."),
    action: say("Search"),
    settings: form(["optimise"]),
  });
}
