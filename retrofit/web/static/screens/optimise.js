// The screen that searches for the best operation or equipment.

import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "optimise", {
    table: "optimise",
    title: say("Optimise"),
    sentence: say("Choose what Retrofit may change. It searches for the best that still serves."),
    advice: say("Tick a search, or add a station whose equipment is to be chosen."),
    action: say("Search"),
  });
}
