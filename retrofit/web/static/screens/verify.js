// The screen that measures the saving of an upgrade that was built.

import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "verify", {
    table: "verify",
    title: say("Verify a saving"),
    sentence: say("Measure what an upgrade saved, from readings or bills before and after it."),
    advice: say("Choose a CSV or Excel file of energy and water, and give the upgrade's date."),
    action: say("Measure the saving"),
  });
}
