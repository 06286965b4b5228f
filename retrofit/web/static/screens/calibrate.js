// The screen that fits the model to a historian's readings.

import { form } from "../forms/form.js";
import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "calibrate", {
    title: say("Calibrate"),
    sentence: say("Fit the model's pumps and demands to readings exported from your SCADA."),
    action: say("Calibrate the model"),
    settings: form(["scada"]),
  });
}
