// The screen that measures the saving of an upgrade that was built.

import { form } from "../forms/form.js";
import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "verify", {
    title: say("Verify a saving"),
    sentence: say("Measure what an upgrade saved, from readings or bills before and after it."),
    action: say("Measure the saving"),
    settings: form(["verify"]),
  });
}
